import { rejectUnknownOptions } from "../support/suggest.ts";
import { HTTP_TOKEN } from "./header-value.ts";

/** Browsers silently drop a cookie whose name and value together are longer. */
export const MAX_COOKIE_BYTES = 4096;

/** Attributes of a cookie. The defaults are `Path=/; Secure; HttpOnly; SameSite=Lax`. */
export interface CookieOptions {
  /** Seconds. Without it or `expires`, the cookie ends with the browser session. */
  maxAge?: number;
  expires?: Date;
  path?: string;
  domain?: string;
  secure?: boolean;
  httpOnly?: boolean;
  sameSite?: "Strict" | "Lax" | "None";
  partitioned?: boolean;
}

const [SPACE, EQUALS] = [32, 61];
const OPTIONS = ["maxAge", "expires", "path", "domain", "secure", "httpOnly", "sameSite", "partitioned"];

/** Headers arrive as Latin-1, while browsers send what a script stored as UTF-8. */
export function parseCookies(header: string): Bun.CookieMap {
  if (!/[\x80-\xff]/.test(header)) return new Bun.CookieMap(header);
  const decoded = Buffer.from(header, "latin1").toString();
  return new Bun.CookieMap(decoded.includes("\ufffd") ? header : decoded);
}

/** The first cookie of a name, as it was sent. For values that need no decoding, it spares parsing all the others. */
export function rawCookie(header: string, name: string): string | null {
  for (let start = 0, end = 0; start < header.length; start = end + 1) {
    while (header.charCodeAt(start) === SPACE) start++;
    end = header.indexOf(";", start);
    if (end === -1) end = header.length;
    if (header.charCodeAt(start + name.length) === EQUALS && header.startsWith(name, start))
      return header.slice(start + name.length + 1, end).trimEnd();
  }
  return null;
}

/** A `Set-Cookie` line. The value is percent-encoded, so any text survives the round trip. */
export function serializeCookie(name: string, value: string, options: CookieOptions): string {
  if (!HTTP_TOKEN.test(name)) {
    throw new Error(`${JSON.stringify(name)} is not a valid cookie name. Use letters, digits, "-" and "_".`);
  }
  rejectUnknownOptions(options, OPTIONS, `the cookie "${name}"`);
  const { httpOnly = true, secure = true } = options;
  const sameSite = (options.sameSite ?? "Lax").toLowerCase() as Bun.CookieSameSite;
  // Browsers refuse these kinds of cookie unless they are Secure.
  const mustBeSecure = sameSite === "none" || options.partitioned === true || /^__(?:host|secure)-/i.test(name);
  const line = new Bun.Cookie(name, value.toWellFormed(), {
    ...options,
    httpOnly,
    secure: secure || mustBeSecure,
    sameSite,
  }).serialize();
  const size = line.indexOf(";") - "=".length;
  if (size > MAX_COOKIE_BYTES) {
    throw new Error(
      `The cookie "${name}" is ${size} bytes, and browsers keep at most ${MAX_COOKIE_BYTES}. Store less.`,
    );
  }
  return line;
}

/** True if `Cache-Control` lets shared caches keep the response. */
export function isPubliclyCacheable(cacheControl: string): boolean {
  return !/(?:^|,)\s*(?:private|no-store)\s*(?:,|$)/i.test(cacheControl);
}

/** Adds `Set-Cookie` lines. A shared cache would hand them to other users, so the response becomes private. */
export function attachCookies(headers: Headers, lines: Iterable<string>): void {
  for (const line of lines) headers.append("set-cookie", line);
  const cacheControl = headers.get("cache-control") ?? "";
  if (!isPubliclyCacheable(cacheControl)) return;
  const kept = cacheControl
    .split(",")
    .map((directive) => directive.trim())
    .filter((directive) => directive !== "" && !/^(?:public$|s-maxage=)/i.test(directive));
  headers.set("cache-control", ["private", ...kept].join(", "));
}
