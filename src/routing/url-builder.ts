import { CONVERTERS } from "./converters.ts";
import { DOT_SEGMENT, type Parameter, type Pattern } from "./pattern.ts";

type UrlValue = string | number | bigint | boolean | Date | null | undefined;

/** Values for `urlFor`. Those that the path does not use go into the query, and `_anchor` is the fragment. */
export type UrlValues = Readonly<Record<string, UrlValue | readonly UrlValue[]>>;

// Pages build many links, and most of their text needs no encoding.
const PLAIN = /^[\w.-]*$/;
const PLAIN_SEGMENT = /^[\w-][\w.-]*$/;
const PLAIN_PATH = /^[\w-][\w.-]*(?:\/[\w-][\w.-]*)*$/;
const encodedLiterals = new WeakMap<Pattern, readonly string[]>();

/**
 * The path, query and fragment that lead back to `pattern` with these values. A `path` parameter at the end may be
 * empty, which gives a prefix for scripts to complete. With `mayBePrefix`, so may a string.
 */
export function buildUrl(routeName: string, pattern: Pattern, values: UrlValues, mayBePrefix = false): string {
  const literals = literalsOf(pattern);
  let path = literals[0] as string;
  let hasDots = false;
  // Every second part of a pattern is a parameter.
  for (let index = 1; index < pattern.length; index += 2) {
    const parameter = pattern[index] as Parameter;
    let text = plainText(parameter, values[parameter.name]);
    if (text === undefined) {
      const value = parameterValue(parameter, values);
      const mayBeEmpty = parameter.converter === "path" || (mayBePrefix && parameter.converter === "string");
      if (value === "" && mayBeEmpty && index === pattern.length - 1) break;
      text = encodeParameter(routeName, parameter, value);
      hasDots ||= text.includes(".");
    }
    path += text + literals[(index + 1) >> 1];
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

/** The encoded text before, between and after the parameters. */
function literalsOf(pattern: Pattern): readonly string[] {
  let literals = encodedLiterals.get(pattern);
  if (literals === undefined) {
    literals = [...pattern.filter((part) => typeof part === "string").map(encodeURI), ""];
    encodedLiterals.set(pattern, literals);
  }
  return literals;
}

/** A value that fits its parameter, needs no encoding and cannot make a dot segment, as most do. */
function plainText({ converter }: Parameter, value: UrlValues[string]): string | undefined {
  if (typeof value === "number")
    return Number.isSafeInteger(value) && value >= 0 && converter !== "uuid" ? `${value}` : undefined;
  if (typeof value !== "string") return undefined;
  const isPlain = converter === "string" ? PLAIN_SEGMENT.test(value) : converter === "path" && PLAIN_PATH.test(value);
  return isPlain ? value : undefined;
}

function parameterValue({ name }: Parameter, values: UrlValues): UrlValues[string] {
  return Object.hasOwn(values, name) ? values[name] : undefined;
}

export function encodeParameter(routeName: string, { name, converter }: Parameter, value: UrlValues[string]): string {
  if (value === undefined || value === null) throw new Error(`urlFor("${routeName}") needs a value for "${name}".`);
  const text = converter === "float" && typeof value === "number" ? withoutExponent(value) : textOf(value);
  const { read, expects } = CONVERTERS[converter];
  if (text === "" || read(text, 0, text.length) === undefined) {
    throw new Error(`urlFor("${routeName}") needs "${name}" to be ${expects}, not ${JSON.stringify(text)}.`);
  }
  return converter === "path" ? text.split("/").map(encode).join("/") : encode(text);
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

export function encodePair(name: string, text: string): string {
  return PLAIN.test(name) && PLAIN.test(text) ? `${name}=${text}` : new URLSearchParams([[name, text]]).toString();
}

function withoutExponent(value: number): string {
  const plain = String(value);
  return plain.includes("e")
    ? value.toLocaleString("en-US", { useGrouping: false, maximumSignificantDigits: 17 })
    : plain;
}
