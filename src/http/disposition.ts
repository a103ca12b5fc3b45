// How a browser is told to treat a file: the name to save it under, and whether it may run.
import { isUtf8 } from "node:buffer";
import { parseHeaderValue } from "./header-value.ts";

const XML_TYPE = /^[^;]*[/+]x[ms]l\s*(?:;|$)/i;

/** RFC 6266: an ASCII name for every client, and the real one for those that understand `filename*`. */
export function dispositionOf(kind: string, name: string): string {
  const ascii = name
    .normalize("NFKD")
    .replace(/\p{M}/gu, "")
    .replace(/[^ -~]|["\\%/]/gu, "_");
  if (ascii === name) return `${kind}; filename="${name}"`;
  const escapeByte = (character: string): string => `%${character.charCodeAt(0).toString(16).toUpperCase()}`;
  const encoded = encodeURIComponent(name.toWellFormed()).replace(/['()*]/g, escapeByte);
  return `${kind}; filename="${ascii}"; filename*=UTF-8''${encoded}`;
}

/** A hand-written `Content-Disposition` whose name is not ASCII, as browsers can read it. */
export function encodeDisposition(header: string): string {
  // UTF-8 that is spelt byte by byte is a known way round Latin-1, and browsers read it.
  if (!/[^\p{ASCII}\x80-\xff]/u.test(header) && isUtf8(Buffer.from(header, "latin1"))) return header;
  const { value, parameters } = parseHeaderValue(header);
  const name = parameters.get("filename") ?? parameters.get("filename*")?.replace(/^[\w-]*'[^']*'/, "");
  return name === undefined ? header : dispositionOf(value, name);
}

/** SVG and XML can hold scripts, which would run as the site. A second policy only ever narrows the first. */
export function sandboxIfActive(headers: Headers, contentType: string): void {
  if (XML_TYPE.test(contentType)) headers.append("content-security-policy", "sandbox");
}

/** For a blob that a handler returned, which may well be a user's file. */
export function presentBlob(headers: Headers, blob: Blob): void {
  if (blob instanceof File && blob.name && !headers.has("content-disposition")) {
    headers.set("content-disposition", dispositionOf("inline", blob.name));
  }
  sandboxIfActive(headers, headers.get("content-type") ?? blob.type);
}
