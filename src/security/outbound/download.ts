import { OutboundError } from "./error.ts";

/** Bun has more formats than the DOM's types know of. */
type StandardFormat = ConstructorParameters<typeof DecompressionStream>[0];

const FORMATS = new Map<string | undefined, Bun.CompressionFormat>([
  ["gzip", "gzip"],
  ["deflate", "deflate"],
  ["br", "brotli"],
  ["zstd", "zstd"],
]);

/** Reads a response into memory, within a size. It is inflated here, step by step, so the cap holds for a bomb too. */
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

  const format = FORMATS.get(headers.get("content-encoding")?.toLowerCase());
  if (format) for (const name of ["content-encoding", "content-length"]) headers.delete(name);
  const chunks: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of format ? body.pipeThrough(new DecompressionStream(format as StandardFormat)) : body) {
    size += chunk.length;
    if (size > maxBytes) throw new OutboundError("size", `The response is larger than maxBytes, ${maxBytes}.`);
    chunks.push(chunk);
  }
  return new Response(Bun.concatArrayBuffers(chunks), { status, statusText, headers });
}
