import type { TopicMessage } from "./subscription.ts";

/** What Bun's sockets send. They turn anything else into text. */
export type Payload = string | Bun.BufferSource | Blob;

export function bytesIn(payload: Payload): number {
  if (payload instanceof Blob) return payload.size;
  return isBinary(payload) ? payload.byteLength : Buffer.byteLength(String(payload));
}

/** A copy, as the sender may use its buffer again before the message is delivered. */
export function messageFrom(payload: Payload): TopicMessage {
  // Bun publishes only blobs that are in memory, whose bytes are there at once.
  if (payload instanceof Blob) return Bun.peek(payload.bytes()) as Uint8Array;
  if (ArrayBuffer.isView(payload))
    return new Uint8Array(payload.buffer, payload.byteOffset, payload.byteLength).slice();
  return isBinary(payload) ? new Uint8Array(payload).slice() : String(payload);
}

function isBinary(payload: unknown): payload is Bun.BufferSource {
  return ArrayBuffer.isView(payload) || payload instanceof ArrayBuffer || payload instanceof SharedArrayBuffer;
}
