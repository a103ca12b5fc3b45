// Values that `JSON.stringify` accepts without a word, and sends as `{}` or as their innards.

const MAX_REPORTED = 5;

/** What `value` is, such as `"Map"`, if it has no JSON form. */
export function formlessType(value: object): string | undefined {
  if (isJsxElement(value)) return "JSX element";
  if (Array.isArray(value)) return undefined;
  const tag = Object.prototype.toString.call(value).slice("[object ".length, -1);
  if (value instanceof Map || value instanceof Set || value instanceof Error || Symbol.asyncIterator in value)
    return tag;
  // An empty object of a user's own class is fine. A built-in or an iterable keeps its content where JSON cannot see.
  const hidesContent = (tag !== "Object" || Symbol.iterator in value) && !("toJSON" in value);
  return hidesContent && JSON.stringify(value) === "{}" ? (tag === "Object" ? "iterable" : tag) : undefined;
}

export function noJsonForm(type: string): TypeError {
  const remedy =
    type === "JSX element"
      ? "Render it to a string, and return new Markup(html)."
      : "Return a plain object or array, throw an error, or give a generator to sse() or new Response().";
  return new TypeError(`This ${type} has no JSON form, so its content would be lost. ${remedy}`);
}

/** Where `body` holds such values, such as `"users[0].tags (Set)"`. It costs a second pass, so it is for `DEBUG`. */
export function formlessParts(body: unknown): string[] {
  const paths = new Map<unknown, string>();
  const found: string[] = [];
  JSON.stringify(body, function visit(this: unknown, key: string, value: unknown): unknown {
    if (typeof value !== "object" || value === null || (value instanceof Map && value.size === 0)) return value;
    const parent = paths.get(this) ?? "";
    const path = Array.isArray(this) ? `${parent}[${key}]` : parent === "" ? key : `${parent}.${key}`;
    const type = formlessType(value);
    if (type !== undefined && found.length < MAX_REPORTED) found.push(`${path} (${type})`);
    paths.set(value, path);
    return type === undefined ? value : undefined;
  });
  return found;
}

// By the marks of React, Preact, Hono and Vue. Data may have any one of these names, but not with such a value.
function isJsxElement(value: object): boolean {
  const { $$typeof, constructor: type, props, isEscaped, __v_isVNode } = value as Record<string, unknown>;
  if (typeof $$typeof === "symbol" || __v_isVNode === true) return true;
  if (type === undefined && Object.hasOwn(value, "constructor")) return props !== undefined;
  return type !== Object && isEscaped === true && props !== undefined;
}
