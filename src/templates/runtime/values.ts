import { Markup } from "../../http/markup.ts";
import { isThenable } from "../../support/maybe-promise.ts";
import { TemplateError } from "../errors.ts";
import { spend, spendOnText } from "../limits.ts";
import { isPrivateKey } from "./sandbox.ts";
import { standInFor } from "./stand-ins.ts";
import { BLANK, Undefined } from "./undefined.ts";

export type Keywords = ReadonlyMap<string, unknown>;
export type Mapping = Map<unknown, unknown> | Record<string, unknown>;
export type Text = string | Markup;

export const NO_KEYWORDS: Keywords = new Map();

/** An array that prints in round brackets and cannot be changed. */
export class Tuple extends Array<unknown> {
  static override readonly [Symbol.species] = Array;
}

/** A mapping that a template made. Unlike an object, it keeps the type and order of its keys. */
export class Dict extends Map<unknown, unknown> {}

/** One of the engine's own objects, such as `loop` or a macro. Templates see only what `attribute` gives. */
export abstract class TemplateObject {
  abstract readonly typeName: string;

  attribute(_name: string): unknown {
    return undefined;
  }

  call?(args: readonly unknown[], keywords: Keywords): unknown;

  printed?(): Text;
}

export function tuple(items: readonly unknown[]): Tuple {
  const result = new Tuple();
  for (const item of items) result.push(item);
  return result;
}

/** The gate that every object passes before it is looked into. */
export function usable(value: unknown): unknown {
  if (typeof value !== "object" || value === null) return value ?? null;
  if (value instanceof Undefined) throw value.error();
  if (isThenable(value)) {
    throw new TemplateError("This value is a promise, and templates do not wait. Use await before you pass it in.");
  }
  return standInFor(value);
}

export function isText(value: unknown): value is Text {
  return typeof value === "string" || value instanceof Markup;
}

export function isNumeric(value: unknown): value is number | bigint | boolean {
  return typeof value === "number" || typeof value === "bigint" || typeof value === "boolean";
}

export function isMapping(value: unknown): value is Mapping {
  if (typeof value !== "object" || value === null) return false;
  const prototype = Object.getPrototypeOf(value);
  return prototype === Object.prototype || prototype === null || value.constructor === Object || value instanceof Map;
}

export function isIterable(value: unknown): value is Iterable<unknown> {
  return typeof value === "object" && value !== null && Symbol.iterator in value;
}

export function isTruthy(given: unknown): boolean {
  if (typeof given !== "object") return Boolean(given) || Number.isNaN(given);
  if (Array.isArray(given)) return given.length > 0;
  if (given === null || given === BLANK) return false;
  const value = usable(given);
  return value instanceof Markup ? String(value) !== "" : sizeOf(value) !== 0;
}

/** How many items a collection has, if it is one that knows. */
export function sizeOf(value: unknown): number | undefined {
  if (Array.isArray(value) || ArrayBuffer.isView(value)) return (value as unknown[]).length;
  if (value instanceof Map || value instanceof Set || value instanceof URLSearchParams) return value.size;
  return isMapping(value) ? keysOf(value).length : undefined;
}

export function keysOf(mapping: Mapping): unknown[] {
  const keys = mapping instanceof Map ? [...mapping.keys()] : Object.keys(mapping).filter((key) => !isPrivateKey(key));
  spend(keys.length);
  return keys;
}

/** The items of anything that can be looped over. An array is given as it is, so copy it before changing it. */
export function toList(given: unknown): readonly unknown[] {
  if (Array.isArray(given)) {
    spend(given.length);
    return given;
  }
  if (given === BLANK) return [];
  const value = usable(given);
  if (isText(value)) return characters(String(value));
  if (isMapping(value)) return keysOf(value);
  if (!isIterable(value)) {
    const isAsync = Symbol.asyncIterator in Object(value);
    const remedy = isAsync ? "Use await Array.fromAsync() before you pass it in." : "Pass a list.";
    throw new TemplateError(`Cannot loop over ${describe(value)}. ${remedy}`);
  }
  const items: unknown[] = [];
  for (const item of value) {
    spend(4);
    items.push(item);
  }
  return items;
}

export function characters(text: string): string[] {
  spend(text.length);
  return [...text];
}

/** A string that can be indexed by code point: itself, unless it has surrogate pairs. */
export function indexable(text: string): string | string[] {
  spendOnText(text.length);
  return /[\ud800-\udfff]/.test(text) ? characters(text) : text;
}

export function unpack(value: unknown, count: number): readonly unknown[] {
  const items = toList(value);
  if (items.length === count) return items;
  throw new TemplateError(`Expected ${count} values to unpack, but got ${items.length}. For a mapping, use .items().`);
}

/** A value's type, for a message: "a list". */
export function describe(value: unknown): string {
  if (value === null || value === undefined) return "None";
  const name = typeNameOf(value);
  return `${/^[aeio]/i.test(name) ? "an" : "a"} ${name}`;
}

export function typeNameOf(value: NonNullable<unknown>): string {
  if (isText(value)) return "string";
  if (typeof value !== "object") return typeof value;
  if (Array.isArray(value)) return value instanceof Tuple ? "tuple" : "list";
  if (value instanceof TemplateObject) return value.typeName;
  return isMapping(value) ? "mapping" : `${value.constructor?.name ?? ""} object`.trim();
}
