import { HttpError } from "../http/errors.ts";
import { listsTag } from "../http/header-value.ts";
import type { Validators } from "./validators.ts";

/** Applies the conditional headers in the order of RFC 9110 §13.2.2. True if the client's copy is current. */
export function isNotModified(request: Headers, { etag, lastModified = "", unchangedSinceMs }: Validators): boolean {
  const dateIn = (name: string): number => Date.parse(request.get(name) ?? "");
  const ifMatch = request.get("if-match");
  const hasChanged =
    ifMatch === null
      ? request.has("if-unmodified-since") && Date.parse(lastModified) > dateIn("if-unmodified-since")
      : !listsTag(ifMatch, etag, "strong");
  if (hasChanged) throw new HttpError(412, "The file has changed. Request it again from the start.");

  const ifNoneMatch = request.get("if-none-match");
  return ifNoneMatch === null ? dateIn("if-modified-since") >= unchangedSinceMs : listsTag(ifNoneMatch, etag, "weak");
}

/** The first and last byte asked for. Undefined means the whole file, which also answers a request for several. */
export function requestedRange(request: Headers, size: number, validators: Validators): [number, number] | undefined {
  const [, from, to] = /^bytes=(\d*)-(\d*)$/i.exec(request.get("range") ?? "") ?? [];
  if ((!from && !to) || (from && to && Number(to) < Number(from))) return undefined;
  const ifRange = request.get("if-range");
  if (ifRange !== null && ifRange !== validators.etag && Date.parse(ifRange) !== validators.unchangedSinceMs)
    return undefined;

  const first = from ? Number(from) : Math.max(0, size - Number(to));
  if (first < size) return [first, from && to ? Math.min(Number(to), size - 1) : size - 1];
  const headers = { "content-range": `bytes */${size}` };
  throw new HttpError(416, `The file has ${size} bytes. Ask for a range within them.`, { headers });
}
