import { readFileSync } from "node:fs";
import { HttpError } from "../http/errors.ts";
import type { FoundFile } from "./lookup.ts";

export interface Validators {
  readonly etag: string;
  readonly lastModified: string | undefined;
}

// Embedded assets have no time and never change, so each is hashed once.
const contentHashes = new Map<string, string>();

export function validatorsOf({ path, size, modifiedMs }: FoundFile): Validators {
  if (modifiedMs > 0 || !Bun.isStandaloneExecutable) {
    const etag = `"${size.toString(36)}-${Math.round(modifiedMs * 1000).toString(36)}"`;
    return { etag, lastModified: new Date(modifiedMs).toUTCString() };
  }
  const hash = contentHashes.get(path) ?? Bun.hash(readFileSync(path)).toString(36);
  contentHashes.set(path, hash);
  return { etag: `"${hash}"`, lastModified: undefined };
}

/** Applies the conditional headers in the order of RFC 9110 §13.2.2. True if the client's copy is current. */
export function isNotModified(request: Headers, { etag, lastModified = "" }: Validators): boolean {
  const lists = (header: string): boolean => header === "*" || header.split(",").some((tag) => tag.trim() === etag);
  const changeSince = (date: string | null): number =>
    date ? Date.parse(lastModified) - Date.parse(date) : Number.NaN;

  const ifMatch = request.get("if-match");
  if (ifMatch === null ? changeSince(request.get("if-unmodified-since")) > 0 : !lists(ifMatch)) {
    throw new HttpError(412, "The file has changed. Request it again from the start.");
  }
  const ifNoneMatch = request.get("if-none-match");
  // Compressing proxies weaken tags, and this comparison is the weak one.
  return ifNoneMatch === null
    ? changeSince(request.get("if-modified-since")) <= 0
    : lists(ifNoneMatch.replaceAll("W/", ""));
}

/** The first and last byte asked for. Undefined means the whole file, which also answers a request for several. */
export function requestedRange(request: Headers, size: number, validators: Validators): [number, number] | undefined {
  const [, from, to] = /^bytes=(\d*)-(\d*)$/i.exec(request.get("range") ?? "") ?? [];
  if ((!from && !to) || (from && to && Number(to) < Number(from))) return undefined;
  const ifRange = request.get("if-range");
  if (ifRange !== null && ifRange !== validators.etag && ifRange !== validators.lastModified) return undefined;

  const first = from ? Number(from) : Math.max(0, size - Number(to));
  if (first < size) return [first, from && to ? Math.min(Number(to), size - 1) : size - 1];
  const headers = { "content-range": `bytes */${size}` };
  throw new HttpError(416, `The file has ${size} bytes. Ask for a range within them.`, { headers });
}
