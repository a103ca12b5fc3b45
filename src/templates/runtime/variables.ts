// How names are read from what the app gives: a context, or the globals.

import { bound } from "./access.ts";
import { Layers } from "./layers.ts";
import { readMember } from "./sandbox.ts";
import { keysOf, type Mapping, usable } from "./values.ts";

export function checkedContext(given: unknown): object {
  if (given instanceof Layers) return new Layers(given.contexts.map(checkedContext));
  if (typeof given === "object" && given !== null && !Array.isArray(given)) return usable(given) as object;
  throw new TypeError("A template's context must be an object of names and values, such as { items }.");
}

export function variableAmong(contexts: readonly object[], name: string): unknown {
  for (const context of contexts) {
    const value = variableIn(context, name);
    if (value !== undefined) return value;
  }
  return undefined;
}

export function namesIn(context: object): string[] {
  return context instanceof Layers ? context.contexts.flatMap(namesIn) : keysOf(context as Mapping, false).map(String);
}

function variableIn(context: object, name: string): unknown {
  if (context instanceof Layers) return variableAmong(context.contexts, name);
  if (context instanceof Map) return context.get(name);
  if (Object.getPrototypeOf(context) !== Object.prototype || context.constructor !== Object) {
    return bound(readMember(context, name), context);
  }
  // The names of variables are the app's own choice, so one may start with an underscore, as gettext's `_` does.
  return Object.hasOwn(context, name) ? (context as Record<string, unknown>)[name] : undefined;
}
