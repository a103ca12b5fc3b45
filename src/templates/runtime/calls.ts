import { TemplateError, TemplateSecurityError } from "../errors.ts";
import { MAX_RANGE } from "../limits.ts";
import { attributeOf, getAttribute } from "./access.ts";
import { entriesOf, toMapping } from "./collections.ts";
import { callHost, type HostFunction } from "./host.ts";
import { Keywords } from "./keywords.ts";
import { toText } from "./text.ts";
import { type CallSite, describe, TemplateObject, toList, usable } from "./values.ts";

export function call(
  given: unknown,
  args: readonly unknown[],
  keywords: Keywords,
  site: CallSite,
  self?: unknown,
): unknown {
  const callee = usable(given);
  if (callee instanceof TemplateObject && callee.call) return callee.call(args, keywords, site);
  if (typeof callee === "function") return callHost(callee as HostFunction, self, args, keywords);
  throw new TemplateError(`Cannot call ${describe(callee)}. Leave out the brackets.`);
}

/** `value.name(...)`. Here a Python method comes before data, so `order.items()` lists the order's entries. */
export function callMethod(
  given: unknown,
  name: string,
  args: readonly unknown[],
  keywords: Keywords,
  site: CallSite,
): unknown {
  const value = usable(given);
  return call(attributeOf(value, name) ?? getAttribute(value, name), args, keywords, site, value);
}

/** The arguments of `*list`. */
export function spreadOf(value: unknown): readonly unknown[] {
  const items = toList(value);
  if (items.length > MAX_RANGE) throw new TemplateSecurityError(`A call can have at most ${MAX_RANGE} arguments.`);
  return items;
}

/** Adds the arguments of `**mapping`. */
export function withKeywords(keywords: Keywords, mapping: unknown): Keywords {
  const all = new Map(keywords);
  for (const [key, value] of entriesOf(toMapping(mapping))) {
    const name = toText(key);
    if (all.has(name)) throw new TemplateError(`The argument "${name}" is given twice. Remove one.`);
    all.set(name, value);
  }
  return new Keywords([...all.keys()], [...all.values()]);
}
