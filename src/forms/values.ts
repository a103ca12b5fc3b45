// Between the text of an input and the value of a schema. Dates and times with no zone are taken as UTC.

import type { ValueKind } from "./field-types.ts";
import type { FieldType } from "./types.ts";

const DECIMAL = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i;
const DATE_TIME = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?)(Z|[+-]\d\d:\d\d)?)?$/;
const UNTICKED = /^(?:|false|0|off|no?)$/i;

/** A number or a date that cannot be read is `NaN`, so that no schema guesses at "0x10" or "01/02/2024". */
export function parse(text: string, kind: ValueKind): unknown {
  const trimmed = text.trim();
  if (kind === "boolean") return !UNTICKED.test(trimmed);
  if (trimmed === "") return text;
  switch (kind) {
    case "number":
      return DECIMAL.test(trimmed) ? Number(trimmed) : Number.NaN;
    case "bigint":
      return /^[+-]?\d{1,1000}$/.test(trimmed) ? BigInt(trimmed) : Number.NaN;
    case "date":
      return parseDate(trimmed);
    case "instant":
      return parseDate(trimmed).toJSON()?.replace(".000Z", "Z") ?? text;
    default:
      return text;
  }
}

export function isUnreadable(value: unknown): boolean {
  return Number.isNaN(value instanceof Date ? value.getTime() : value);
}

/** A value as the text of an input of that type. */
export function format(value: unknown, type: FieldType): string {
  const isDateInput = type === "date" || type === "datetime-local";
  const date = isDateInput && typeof value === "string" ? parseDate(value) : value;
  if (!(date instanceof Date)) return String(value);
  if (isUnreadable(date)) return typeof value === "string" ? value : "";
  const iso = date.toISOString();
  if (type === "date") return iso.slice(0, 10);
  return type === "datetime-local" ? iso.replace(/(?:(?::00)?\.000)?Z$/, "") : iso;
}

function parseDate(text: string): Date {
  const [, day, time = "00:00", zone = "Z"] = DATE_TIME.exec(text) ?? [];
  // `Date` would make the 30th of February a day in March.
  const exists = day !== undefined && new Date(day).toJSON()?.startsWith(day);
  return new Date(exists ? `${day}T${time}${zone}` : Number.NaN);
}
