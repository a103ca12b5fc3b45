import type { BodyKind } from "./reply.ts";

/** What a request knows of its reply's body without looking at it. */
interface KnownReply {
  readonly isStreaming: boolean;
  readonly replyKind: BodyKind;
}

/** Who follows a body on its way out. */
export interface BodyWatcher {
  /** Runs the code that makes the body. */
  within<T>(work: () => T): T;
  onError(error: unknown): void;
  /** Called once: when the last chunk has been taken, the body has failed, or the client has left. */
  onEnd(): void;
  /** Ends the body where it has got to, when it aborts. */
  readonly cutOff: AbortSignal | undefined;
}

const encodedHere = new WeakSet<Response>();

/** Marks a response whose `Content-Encoding` is known to describe its body. */
export function noteEncoded(response: Response): Response {
  encodedHere.add(response);
  return response;
}

/**
 * Whether a body must reach Bun untouched. `fetch` decodes a body and leaves its `Content-Encoding` in place.
 * Bun drops that header as it sends the very same stream, but not for a fork or a wrapper of it.
 */
export function isUntouchable(response: Response): boolean {
  return response.headers.has("content-encoding") && !encodedHere.has(response);
}

/**
 * A response's body, if it is still being made. Undefined if Bun has all of it, in memory or on disk.
 * Both kinds show as a stream, but a clone takes the whole kind back at once, while it only forks a live one.
 */
export function liveBodyOf(response: Response): ReadableStream | undefined {
  const { body, headers } = response;
  // A fork reads one chunk ahead, and an event must not be asked for before the client is ready.
  if (body === null || isEventStream(headers)) return body ?? undefined;
  const witness = new Response(body);
  const copy = response.clone();
  if (witness.bodyUsed) return undefined;
  copy.body?.cancel().catch(() => {});
  return response.body as ReadableStream;
}

/** The same, if it may be touched. It looks only where the request does not know already. */
export function liveReplyOf({ isStreaming, replyKind }: KnownReply, response: Response): ReadableStream | undefined {
  return isStreaming && replyKind === "other" && !isUntouchable(response) ? liveBodyOf(response) : undefined;
}

export function isEventStream(headers: Headers): boolean {
  return headers.get("content-type")?.startsWith("text/event-stream") ?? false;
}

/** A body that is not live. The response keeps it, and a file stays on disk. */
export function wholeBodyOf(response: Response): Blob {
  return Bun.peek(response.clone().blob()) as Blob;
}

/** A whole body's bytes, unless they are in a file. */
export function bytesInMemory(body: Blob): Uint8Array<ArrayBuffer> | undefined {
  if ((body as Partial<File>).name !== undefined && !(body instanceof File)) return undefined;
  const reading = body.bytes();
  if (Bun.peek.status(reading) === "fulfilled") return Bun.peek(reading) as Uint8Array<ArrayBuffer>;
  reading.catch(() => {});
  return undefined;
}

/** The same chunks, each read only when the client is ready for it. */
export function watchBody(body: ReadableStream, watcher: BodyWatcher): ReadableStream {
  const reader = watcher.within(() => body.getReader());
  let hasEnded = false;
  const end = (): void => {
    if (hasEnded) return;
    hasEnded = true;
    watcher.onEnd();
  };

  const pull = async (controller: ReadableStreamDefaultController): Promise<void> => {
    try {
      const { done, value } = await watcher.within(() => reader.read());
      if (hasEnded) return;
      if (!done) return controller.enqueue(value);
      controller.close();
    } catch (error) {
      watcher.onError(error);
      // The client must see a broken reply, not a short one. Given the error, Bun would print it again.
      controller.error();
    }
    end();
  };
  const cancel = (reason: unknown): Promise<void> => {
    end();
    return watcher.within(() => reader.cancel(reason)).catch(watcher.onError);
  };
  // The read that is under way, or the next, then finds the body done.
  const cut = (): void => void watcher.within(() => reader.cancel()).catch(watcher.onError);
  watcher.cutOff?.addEventListener("abort", cut);
  return new ReadableStream({ pull, cancel }, { highWaterMark: 0 });
}
