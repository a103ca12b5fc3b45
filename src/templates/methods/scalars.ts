import { spend } from "../limits.ts";
import { type Builtins, methodIn, stringArgument, takes } from "../runtime/builtin.ts";
import { dayIn, isoFormat, strftime, timeIn, weekdayOf } from "../runtime/dates.ts";
import { paysForText } from "../runtime/host.ts";
import type { Numeric } from "../runtime/numbers.ts";

/** JavaScript's own methods, less those that change a value. */
const DATE_READERS = /^(?:get[A-Z]\w+|to(?:ISO|UTC|Date|Time|Locale\w*)String|toJSON)$/;
const NUMBER_READERS = /^to(?:Fixed|Precision|LocaleString)$/;
/** Formatting for a locale takes tens of microseconds. */
const STEPS_PER_LOCALE_CALL = 500;

const DATE_FIELDS: ReadonlyMap<string, string> = new Map(
  Object.entries({ year: "%Y", month: "%m", day: "%d", hour: "%H", minute: "%M", second: "%S", microsecond: "%f" }),
);

const DATE_METHODS: Builtins<Date> = {
  strftime: takes("format", (date, format) => strftime(date, stringArgument(format))),
  isoformat: takes("sep?", (date, separator = "T") => `${isoFormat(date, stringArgument(separator))}+00:00`),
  date: takes("", (date) => strftime(date, "%F")),
  time: takes("", (date) => strftime(date, "%T")),
  weekday: takes("", weekdayOf),
  isoweekday: takes("", (date) => weekdayOf(date) + 1),
  timestamp: takes("", (date) => date.getTime() / 1000),
};

const NUMBER_METHODS: Builtins<Numeric> = {
  is_integer: takes("", (value) => typeof value === "bigint" || Number.isInteger(value)),
};

export function dateAttribute(date: Date, name: string): unknown {
  const field = DATE_FIELDS.get(name);
  if (field) return Number(strftime(date, field));
  return DATE_READERS.test(name) ? reader(date, name) : methodIn(DATE_METHODS, name, date);
}

const DAY_MEMBERS = ["year", "month", "day", "weekday", "isoweekday", "strftime"];
const TIME_MEMBERS = ["hour", "minute", "second", "strftime"];
const ISO_METHODS: Builtins = { isoformat: takes("", (text) => text) };

/** `date()` and `time()` give text, so text of those two forms has the members of Python's `date` and `time`. */
export function timeTextAttribute(text: unknown, name: string): unknown {
  const day = dayIn(text);
  const moment = day ?? timeIn(text);
  if (!moment) return undefined;
  const members = day ? DAY_MEMBERS : TIME_MEMBERS;
  return members.includes(name) ? dateAttribute(moment, name) : methodIn(ISO_METHODS, name, text);
}

export function numberAttribute(value: Numeric, name: string): unknown {
  return NUMBER_READERS.test(name) ? reader(value, name) : methodIn(NUMBER_METHODS, name, value);
}

function reader(value: Date | Numeric, name: string): unknown {
  const method: unknown = Reflect.get(Object(value), name);
  if (typeof method !== "function") return undefined;
  return paysForText((...args: unknown[]): unknown => {
    // The first argument can be a list of locales, and each is parsed.
    if (name.startsWith("toLocale")) spend(STEPS_PER_LOCALE_CALL * Math.max([args[0]].flat().length, 1));
    return method.apply(value, args);
  });
}
