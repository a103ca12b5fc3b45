import { CONVERTERS } from "./converters.ts";
import { DOT_SEGMENT, type Parameter, type Pattern } from "./pattern.ts";

type UrlValue = string | number | bigint | boolean | Date | null | undefined;

/** Values for `urlFor`. Those that the path does not use go into the query, and `_anchor` is the fragment. */
export type UrlValues = Readonly<Record<string, UrlValue | readonly UrlValue[]>>;

// Pages build many links, and most of their text needs no encoding.
const PLAIN = /^[\w.-]*$/;
const PLAIN_PATH = /^[\w./-]*$/;
/** By the text of the routes' own paths, so it stays small. */
const encodedLiterals = new Map<string, string>();

/**
 * The path, query and fragment that lead back to `pattern` with these values. A `path` parameter at the end may be
 * empty, which gives a prefix for scripts to complete. With `mayBePrefix`, so may a string.
 */
export function buildUrl(routeName: string, pattern: Pattern, values: UrlValues, mayBePrefix = false): string {
  let path = "";
  let hasDots = false;
  for (let index = 0; index < pattern.length; index++) {
    const part = pattern[index] as string | Parameter;
    if (typeof part === "string") {
      path += encodedLiteral(part);
      continue;
    }
    const value = parameterValue(part, values);
    const mayBeEmpty = part.converter === "path" || (mayBePrefix && part.converter === "string");
    if (value === "" && mayBeEmpty && index === pattern.length - 1) break;
    const text = encodeParameter(routeName, part, value);
    hasDots ||= typeof value !== "number" && text.includes(".");
    path += text;
  }
  if (hasDots && DOT_SEGMENT.test(path)) {
    throw new Error(`urlFor("${routeName}") would give "${path}", and browsers drop "." and ".." from a path.`);
  }
  const { _anchor: anchor } = values;
  return path + queryOf(pattern, values) + (anchor == null ? "" : `#${encode(String(anchor))}`);
}

/** Whether `values` has all that the path needs. */
export function fills(pattern: Pattern, values: UrlValues): boolean {
  return pattern.every((part) => typeof part === "string" || parameterValue(part, values) != null);
}

function encodedLiteral(text: string): string {
  let encoded = encodedLiterals.get(text);
  if (encoded === undefined) {
    encoded = encodeURI(text);
    encodedLiterals.set(text, encoded);
  }
  return encoded;
}

function parameterValue({ name }: Parameter, values: UrlValues): UrlValues[string] {
  return Object.hasOwn(values, name) ? values[name] : undefined;
}

function encodeParameter(routeName: string, { name, converter }: Parameter, value: UrlValues[string]): string {
  if (converter === "int" && Number.isSafeInteger(value) && (value as number) >= 0) return `${value}`;
  if (value === undefined || value === null) throw new Error(`urlFor("${routeName}") needs a value for "${name}".`);
  const text = converter === "float" && typeof value === "number" ? withoutExponent(value) : textOf(value);
  const { read, expects } = CONVERTERS[converter];
  if (text === "" || read(text, 0, text.length) === undefined) {
    throw new Error(`urlFor("${routeName}") needs "${name}" to be ${expects}, not ${JSON.stringify(text)}.`);
  }
  if (converter !== "path") return converter === "string" ? encode(text) : text;
  return PLAIN_PATH.test(text) ? text : text.split("/").map(encode).join("/");
}

function queryOf(pattern: Pattern, values: UrlValues): string {
  let query = "";
  for (const name in values) {
    if (hasParameter(pattern, name) || name === "_anchor" || !Object.hasOwn(values, name)) continue;
    const value = values[name];
    for (const item of Array.isArray(value) ? value : [value]) {
      if (item !== null && item !== undefined) query += (query === "" ? "?" : "&") + encodePair(name, textOf(item));
    }
  }
  return query;
}

function hasParameter(pattern: Pattern, name: string): boolean {
  // Every second part of a pattern is a parameter.
  for (let index = 1; index < pattern.length; index += 2) if ((pattern[index] as Parameter).name === name) return true;
  return false;
}

function textOf(value: NonNullable<UrlValues[string]>): string {
  if (typeof value === "string") return value;
  return value instanceof Date ? value.toISOString() : String(value);
}

function encode(text: string): string {
  return PLAIN.test(text) ? text : encodeURIComponent(text.toWellFormed());
}

function encodePair(name: string, text: string): string {
  return PLAIN.test(name) && PLAIN.test(text) ? `${name}=${text}` : new URLSearchParams([[name, text]]).toString();
}

function withoutExponent(value: number): string {
  const plain = String(value);
  return plain.includes("e")
    ? value.toLocaleString("en-US", { useGrouping: false, maximumSignificantDigits: 17 })
    : plain;
}
