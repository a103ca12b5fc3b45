import { decodersFor } from "./decoders.ts";
import { OutboundError } from "./error.ts";

/** Compressing what does not shrink adds a header, and a few bytes to each block. */
const ENCODING_SLACK = { bytes: 1024, share: 1.01 };

/** Reads a response into memory, within a size. It is decoded here, up to that size, so the cap holds for a bomb too. */
export async function download(response: Response, method: string, maxBytes: number): Promise<Response> {
  const { status, statusText, body } = response;
  const headers = new Headers(response.headers);
  // These describe a connection that is no longer behind the response.
  for (const name of ["connection", "keep-alive", "transfer-encoding"]) headers.delete(name);
  const isEmpty = method === "HEAD" || [204, 205, 304].includes(status) || headers.get("content-length") === "0";
  if (body === null || isEmpty) {
    await body?.cancel();
    return new Response(null, { status, statusText, headers });
  }

  const decoders = decodersFor(headers.get("content-encoding"));
  if (decoders.length > 0) for (const name of ["content-encoding", "content-length"]) headers.delete(name);
  const tooLarge = (): Error => new OutboundError("size", `The response is larger than maxBytes, ${maxBytes}.`);
  const room = decoders.length === 0 ? maxBytes : Math.ceil(maxBytes * ENCODING_SLACK.share) + ENCODING_SLACK.bytes;
  const chunks: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of body) {
    size += chunk.length;
    if (size > room) throw tooLarge();
    chunks.push(chunk);
  }

  let bytes: Uint8Array = Buffer.concat(chunks);
  for (const decode of decoders) {
    if (bytes.length === 0) break;
    bytes = await decode(bytes, { maxOutputLength: room }).catch((error: NodeJS.ErrnoException) => {
      throw error.code === "ERR_BUFFER_TOO_LARGE" ? tooLarge() : error;
    });
  }
  if (bytes.length > maxBytes) throw tooLarge();
  return new Response(bytes as Uint8Array<ArrayBuffer>, { status, statusText, headers });
}
