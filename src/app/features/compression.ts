import { compressNow } from "../../http/compression/codecs.ts";
import { MIN_BYTES } from "../../http/compression/negotiation.ts";
import { chooseEncoding, describeCachedCopy, withEncodedBody } from "../../http/compression/response.ts";
import { compressStream } from "../../http/compression/stream.ts";
import { bytesInMemory, liveBodyOf, wholeBodyOf } from "../../http/reply-body.ts";
import { carriesBody } from "../../http/status.ts";
import type { RequestContext } from "../request/context.ts";

/** More than this would keep other requests waiting, so it is compressed as a stream, on another thread. */
const MAX_BLOCKING_BYTES = 1024 * 1024;

/** The final response, compressed if that helps and the client can read it. A HEAD gets the same headers as a GET. */
export function compress(req: RequestContext, response: Response): Response {
  if (response.status === 304) describeCachedCopy(req.headers, response.headers);
  const encoding = carriesBody("GET", response.status) && chooseEncoding(req.headers, response.headers);
  if (!encoding) return response;

  let stream = req.replyKind === "other" && req.isStreaming ? liveBodyOf(response) : undefined;
  if (!stream) {
    const body = wholeBodyOf(response);
    if (!(body.size >= MIN_BYTES)) return response;
    const bytes = body.size <= MAX_BLOCKING_BYTES ? bytesInMemory(body) : undefined;
    if (bytes) return withEncodedBody(response, compressNow(encoding, bytes), encoding);
    stream = body.stream();
  }
  req.replyKind = "other";
  req.isStreaming = true;
  return withEncodedBody(response, compressStream(stream, encoding), encoding);
}
