import { Markup } from "../../http/markup.ts";
import { TemplateError } from "../errors.ts";
import { spend, spendOnText } from "../limits.ts";
import { toMapping } from "./collections.ts";
import { valueAt } from "./compare.ts";
import { type FormatSpec, formatNumber, formatText, formatValue } from "./format-spec.ts";
import { characterOf, toInteger, toNumeric } from "./numbers.ts";
import { like, repr, toHtml, toText } from "./text.ts";
import { isMapping, isText, type Text, Tuple } from "./values.ts";

const CONVERSION = /%(?:\(([^()]*)\))?([-+ #0]*)(\*|\d+)?(?:\.(\*|\d*))?[hlL]?(.?)/gs;
const BRACES = /\{\{|\}\}|\{((?:[^{}]|\{[^{}]*\})*)\}|[{}]/g;
const FIELD = /^([^.[!:]*)((?:\.[^.[!:]+|\[[^\]]+\])*)(?:!([rsa]))?(?::(.*))?$/s;
const STEPS_PER_FIELD = 20;

/** The `%` operator on a string. A safe string escapes the values that go into it. */
export function percentFormat(template: Text, operand: unknown): Text {
  const values = operand instanceof Tuple ? operand : [operand];
  let used = 0;
  const next = (): unknown =>
    used < values.length ? values[used++] : fail("The format needs more values than it got.");
  const named = (key: string): unknown => {
    const value = valueAt(toMapping(operand), key);
    return value === undefined ? fail(`The format needs a value for "${key}".`) : value;
  };
  const amount = (text: string | undefined): number | undefined =>
    text === "*" ? toInteger(next()) : text === undefined ? undefined : Number(text);

  spendOnText(String(template).length);
  const result = String(template).replace(CONVERSION, (whole, key, flags: string, given, digits, type: string) => {
    spend(STEPS_PER_FIELD);
    if (whole === "%%") return "%";
    const width = amount(given) ?? 0;
    const align = flags.includes("-") || width < 0 ? "<" : ">";
    const spec: FormatSpec = { width: Math.abs(width), precision: amount(digits), align };
    const text = convert(key === undefined ? next() : named(key), type, flags, spec, template instanceof Markup);
    spendOnText(text.length);
    return text;
  });
  const mayGoUnused = isMapping(operand) || (Array.isArray(operand) && values !== operand);
  if (used < values.length && !mayGoUnused) fail("The format got more values than it has places for.");
  return like(template, result);
}

function convert(value: unknown, type: string, flags: string, spec: FormatSpec, escapes: boolean): string {
  const show = escapes ? toHtml : toText;
  if (type === "s") return formatText(show(value), spec);
  if (type === "r" || type === "a") return formatText(show(repr(value)), spec);
  if (type === "c") return formatText(show(isText(value) ? value : characterOf(value)), spec);
  if (!/[diuoxXeEfFgG]/.test(type)) fail(`"%${type}" is not a conversion. Write "%%" for a percent sign.`);
  const number = toNumeric(value);
  const isDecimal = "diu".includes(type);
  const magnitude = isDecimal && typeof number === "number" ? Math.trunc(number) : number;
  const full: FormatSpec = {
    ...spec,
    ...(flags.includes("0") && spec.align === ">" && { fill: "0", align: "=" }),
    sign: ["+", " "].find((sign) => flags.includes(sign)),
    isAlternate: flags.includes("#"),
    type: isDecimal ? "d" : type,
  };
  if (spec.precision === undefined || !/[diuoxX]/.test(type)) return formatNumber(magnitude, full);
  // For an integer, the precision is the least number of digits.
  const marks = formatNumber(magnitude, { ...full, width: 0 }).match(/^[-+ ]?(?:0[oxX])?/)?.[0].length ?? 0;
  const digits = formatNumber(magnitude, { ...full, fill: "0", align: "=", width: spec.precision + marks });
  return formatText(digits, { ...spec, precision: undefined });
}

/** How `{0.name}` and `{0[key]}` look into a value: through the sandbox, as the template itself would. */
export interface Lookups {
  getAttribute(value: unknown, name: string): unknown;
  getItem(value: unknown, key: unknown): unknown;
}

/** Python's `str.format`. */
export function braceFormat(template: Text, args: readonly unknown[], keywords: unknown, lookups: Lookups): Text {
  let automatic = 0;
  const find = (root: string, path: string): unknown => {
    const isPositional = /^\d*$/.test(root);
    let value = isPositional ? args[root === "" ? automatic++ : Number(root)] : valueAt(toMapping(keywords), root);
    if (value === undefined) fail(`The format needs a value for {${root}}.`);
    for (const [, name, key = ""] of path.matchAll(/\.([^.[]+)|\[([^\]]+)\]/g)) {
      spend(STEPS_PER_FIELD);
      value = name ? lookups.getAttribute(value, name) : lookups.getItem(value, /^\d+$/.test(key) ? Number(key) : key);
    }
    return value;
  };
  const fill = (text: string, escapes: boolean): string =>
    text.replace(BRACES, (whole, field: string | undefined) => {
      spend(STEPS_PER_FIELD);
      if (whole === "{{" || whole === "}}") return whole.slice(1);
      const match = field === undefined ? null : FIELD.exec(field);
      if (!match) return fail(`The format has a stray "${whole}". Write "{{" or "}}" for a brace.`);
      const [, root = "", path = "", conversion, spec = ""] = match;
      const found = find(root, path);
      const value = conversion === undefined ? found : conversion === "s" ? toText(found) : repr(found);
      const formatted = formatValue(value, fill(spec, false));
      spendOnText(formatted.length);
      return escapes && !(value instanceof Markup && spec === "") ? toHtml(formatted) : formatted;
    });
  return like(template, fill(String(template), template instanceof Markup));
}

function fail(message: string): never {
  throw new TemplateError(message);
}
