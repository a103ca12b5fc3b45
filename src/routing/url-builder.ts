import { CONVERTERS } from "./converters.ts";
import { DOT_SEGMENT, type Parameter, type Pattern, parametersOf } from "./pattern.ts";

type UrlValue = string | number | bigint | boolean | null | undefined;

/** Values for `urlFor`. Those that the path does not use go into the query, and `_anchor` is the fragment. */
export type UrlValues = Readonly<Record<string, UrlValue | readonly UrlValue[]>>;

/** The path, query and fragment that lead back to `pattern` with these values. */
export function buildUrl(routeName: string, pattern: Pattern, values: UrlValues): string {
  const path = pattern
    .map((part) => (typeof part === "string" ? encodeURI(part) : encodeParameter(routeName, part, values)))
    .join("");
  if (DOT_SEGMENT.test(path)) {
    throw new Error(`urlFor("${routeName}") would give "${path}", and browsers drop "." and ".." from a path.`);
  }

  const used = new Set(["_anchor", ...parametersOf(pattern).map((parameter) => parameter.name)]);
  const query = new URLSearchParams();
  for (const [name, value] of Object.entries(values)) {
    if (used.has(name)) continue;
    for (const item of [value].flat()) if (item !== null && item !== undefined) query.append(name, String(item));
  }
  const { _anchor: anchor } = values;
  return path + (query.size > 0 ? `?${query}` : "") + (anchor == null ? "" : `#${encode(String(anchor))}`);
}

function encodeParameter(routeName: string, { name, converter }: Parameter, values: UrlValues): string {
  const value = Object.hasOwn(values, name) ? values[name] : undefined;
  if (value === undefined || value === null) throw new Error(`urlFor("${routeName}") needs a value for "${name}".`);
  const text = converter === "float" && typeof value === "number" ? withoutExponent(value) : String(value);
  const { read, expects } = CONVERTERS[converter];
  if (text === "" || read(text, 0, text.length) === undefined) {
    throw new Error(`urlFor("${routeName}") needs "${name}" to be ${expects}, not ${JSON.stringify(text)}.`);
  }
  return converter === "path" ? text.split("/").map(encode).join("/") : encode(text);
}

function encode(text: string): string {
  return encodeURIComponent(text.toWellFormed());
}

function withoutExponent(value: number): string {
  const plain = String(value);
  return plain.includes("e")
    ? value.toLocaleString("en-US", { useGrouping: false, maximumSignificantDigits: 17 })
    : plain;
}
