import { basename } from "node:path";
import { type Reply, reply } from "../http/reply.ts";
import { isNotModified, requestedRange, validatorsOf } from "./conditions.ts";
import type { FoundFile } from "./lookup.ts";

export interface Presentation {
  readonly cacheControl: string;
  readonly contentType?: string | undefined;
  readonly download?: boolean | string | undefined;
}

/** Answers with a file, a part of it, or 304. Bun streams from disk whatever is not in memory. */
export function fileReply(
  req: Pick<Request, "method" | "headers">,
  file: FoundFile,
  presentation: Presentation,
): Reply<Blob | Uint8Array | null> {
  const { cacheControl, contentType, download } = presentation;
  const validators = validatorsOf(file);
  const headers: Record<string, string> = { "cache-control": cacheControl, etag: validators.etag };
  if (validators.lastModified) headers["last-modified"] = validators.lastModified;
  const isRead = req.method === "GET" || req.method === "HEAD";
  if (isRead && isNotModified(req.headers, validators)) return reply(null, 304, headers);

  const content = file.content ?? Bun.file(file.path);
  const downloadName = download === true ? basename(file.path) : download;
  const type = contentType ?? Bun.file(downloadName || file.path).type;
  headers["content-type"] = type;
  headers["accept-ranges"] = "bytes";
  if (downloadName) headers["content-disposition"] = attachment(downloadName);
  // Left to itself, Bun would reveal the name on disk.
  else if (type === "application/octet-stream") headers["content-disposition"] = "inline";

  const range = isRead ? requestedRange(req.headers, file.size, validators) : undefined;
  if (range === undefined) return reply(content, 200, headers);
  headers["content-range"] = `bytes ${range[0]}-${range[1]}/${file.size}`;
  return reply(content.slice(range[0], range[1] + 1), 206, headers);
}

// RFC 6266: an ASCII name for every client, and the real one for those that understand `filename*`.
function attachment(name: string): string {
  const ascii = name
    .normalize("NFKD")
    .replace(/\p{M}/gu, "")
    .replace(/[^ -~]|["\\%/]/gu, "_");
  if (ascii === name) return `attachment; filename="${name}"`;
  const escapeByte = (character: string): string => `%${character.charCodeAt(0).toString(16).toUpperCase()}`;
  const encoded = encodeURIComponent(name.toWellFormed()).replace(/['()*]/g, escapeByte);
  return `attachment; filename="${ascii}"; filename*=UTF-8''${encoded}`;
}
