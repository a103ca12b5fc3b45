import { HttpError } from "./errors.ts";

/** Where the path starts in a request's URL. Bun gives a bare target when the Host header is missing or unusable. */
export function pathStart(url: string): number {
  return url[0] === "/" ? 0 : url.indexOf("/", "https://".length);
}

/** Where the path ends: at the query, at a stray fragment, or at the end. */
export function pathEnd(url: string, start: number): number {
  const query = url.indexOf("?", start);
  const fragment = url.indexOf("#", start);
  if (query === -1) return fragment === -1 ? url.length : fragment;
  return fragment === -1 ? query : Math.min(query, fragment);
}

/**
 * Decodes every escape but `%2F` and `%25`, which would change how the path splits.
 * Routing and path rules then see one spelling. Undefined for a broken escape, bad UTF-8 or a NUL.
 */
export function canonicalPath(path: string): string | undefined {
  if (!path.includes("%")) return path;
  if (path.includes("%00")) return undefined;
  try {
    return decodeURIComponent(path.replace(/%2[f5]/gi, (kept) => `%25${kept.slice(1).toUpperCase()}`));
  } catch {
    return undefined;
  }
}

export function malformedPath(): HttpError {
  return new HttpError(400, "The path has a broken escape. Percent-encode it as UTF-8, and write % itself as %25.");
}

/** Percent-encodes what cannot stand in a `Location` header, and leaves existing escapes alone. */
export function encodeLocation(url: string): string {
  return url.toWellFormed().replace(/[^!-~]+|["<>\\]|%(?![\da-f]{2})/giu, encodeURIComponent);
}

/** True if a browser that follows `target` from the page at `origin` stays there, or lands on one of `hosts`. */
export function staysOnSite(target: string, origin: string, hosts: readonly string[]): boolean {
  // Browsers drop control characters and read `\` as `/`; other clients do not, so neither has one meaning.
  if (target === "" || /[\p{Cc}\\]|^\s/u.test(target)) return false;
  // `https:evil.example` is a path on an HTTPS page, and a host on any other.
  if (/^https?:(?!\/\/)/i.test(target)) return false;
  const site = URL.parse(origin);
  const url = URL.parse(target, origin);
  if (!site || !url || url.username !== "" || url.password !== "") return false;
  if (url.protocol !== "https:" && url.protocol !== site.protocol) return false;
  return url.host === site.host || hosts.includes(url.host);
}
