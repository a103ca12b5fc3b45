import { varyOn } from "../header-value.ts";
import { acceptedEncodings, type Encoding, isCompressible } from "./negotiation.ts";

/** The quickest first, since a reply is compressed each time. */
const PREFERENCE: readonly Encoding[] = ["zstd", "br", "gzip"];
/** An encoded body, a part of one, or one whose exact bytes a header vouches for. */
const FIXED_BYTES = ["content-encoding", "content-range", "content-digest", "repr-digest"];

/** The encoding for a response, if it should have one. Where that depends on the client, `Vary` comes to say so. */
export function chooseEncoding(request: Headers, headers: Headers): Encoding | undefined {
  if (!isCompressible(headers.get("content-type") ?? "") || FIXED_BYTES.some((name) => headers.has(name)))
    return undefined;
  if (/\bno-transform\b/i.test(headers.get("cache-control") ?? "")) return undefined;
  varyOn(headers, "Accept-Encoding");
  // Bun cuts a file's range out only as it sends it.
  return request.has("range") ? undefined : acceptedEncodings(request, PREFERENCE)[0];
}

/** A response with its body in `encoding`, and with no header left that describes the bytes from before. */
export function withEncodedBody(plain: Response, body: Uint8Array | ReadableStream, encoding: Encoding): Response {
  const response = new Response(body, plain);
  const { headers } = response;
  headers.set("content-encoding", encoding);
  headers.delete("content-length");
  headers.delete("accept-ranges");
  const etag = headers.get("etag");
  if (etag?.startsWith('"')) headers.set("etag", `W/${etag}`);
  return response;
}

/** A 304 stands for the copy that the client has, and that one's tag was weakened if it was compressed. */
export function describeCachedCopy(request: Headers, headers: Headers): void {
  const weakened = `W/${headers.get("etag")}`;
  if (request.get("if-none-match")?.includes(weakened)) headers.set("etag", weakened);
  varyOn(headers, "Accept-Encoding");
}
