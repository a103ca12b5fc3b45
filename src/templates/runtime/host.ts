// The border with the app's own functions, which get and give ordinary JavaScript values.

import { deeper, spend } from "../limits.ts";
import type { Builtin, Builtins } from "./builtin.ts";
import { toText } from "./text.ts";
import { BLANK, Undefined } from "./undefined.ts";
import { Dict, type Keywords, NO_KEYWORDS, TemplateObject, Tuple } from "./values.ts";

export type HostFunction = (...args: unknown[]) => unknown;

const STEPS_PER_CALL = 20;

/** Keyword arguments arrive as one object, after the others. */
export function callHost(run: HostFunction, self: unknown, args: readonly unknown[], keywords: Keywords): unknown {
  spend(STEPS_PER_CALL);
  const values = args.map(toHost);
  if (keywords.size > 0) values.push(toObject(keywords));
  return Reflect.apply(run, self, values) ?? null;
}

export function asBuiltins(kind: "filter" | "test", functions: Readonly<Record<string, unknown>> = {}): Builtins {
  const adapt = ([name, run]: [string, unknown]): [string, Builtin] => {
    if (typeof run !== "function") throw new TypeError(`The template ${kind} "${name}" must be a function.`);
    return [name, (subject, args, keywords) => callHost(run as HostFunction, undefined, [subject, ...args], keywords)];
  };
  return Object.fromEntries(Object.entries(functions).map(adapt));
}

function toHost(value: unknown): unknown {
  if (typeof value !== "object" || value === null) return value;
  if (value === BLANK) return undefined;
  if (value instanceof Undefined) throw value.error();
  if (value instanceof Dict) return toObject(value);
  if (value instanceof TemplateObject && value.call) return (...args: unknown[]) => value.call?.(args, NO_KEYWORDS);
  if (!Array.isArray(value)) return value;
  spend(1 + (value.length >> 2));
  const items = deeper(() => value.map(toHost));
  // An array of the app's own goes back as itself.
  return value instanceof Tuple || items.some((item, index) => item !== value[index]) ? items : value;
}

function toObject(map: ReadonlyMap<unknown, unknown>): object {
  spend(4 + 4 * map.size);
  // A function that merges its argument into another object would follow "__proto__" to a prototype.
  const entries = [...map].filter(([key]) => key !== "__proto__");
  return deeper(() => Object.fromEntries(entries.map(([key, value]) => [toText(key), toHost(value)])));
}
