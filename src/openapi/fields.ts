import { andThen, type MaybePromise } from "../support/maybe-promise.ts";
import { dereference, listsIn, toJsonSchema } from "./json-schema.ts";
import type { SchemaIssue, SchemaResult, StandardSchema } from "./standard-schema.ts";
import { keysOf } from "./validation-error.ts";

/** A form or a query by field name. It has no prototype, so a client's names are only ever its own keys. */
export type Fields = Record<string, unknown>;

/** A name that came once gives its value, and one that came again gives all of them in an array. */
export function groupFields(entries: Iterable<[string, unknown]>, omitted?: string): Fields {
  const fields: Fields = Object.create(null);
  for (const [name, value] of entries) {
    // Code that copied this key to a plain object would replace that object's prototype.
    if (name === omitted || name === "__proto__") continue;
    const earlier = fields[name];
    if (Array.isArray(earlier)) earlier.push(value);
    else fields[name] = earlier === undefined ? value : [earlier, value];
  }
  return fields;
}

/** Headers as an object in which a schema finds `X-Api-Version` and `x-api-version` alike. */
export function headerFields(headers: Headers): Fields {
  const lower = (name: string | symbol): string | symbol => (typeof name === "string" ? name.toLowerCase() : name);
  return new Proxy(groupFields(headers), {
    get: (fields, name) => Reflect.get(fields, lower(name)),
    has: (fields, name) => Reflect.has(fields, lower(name)),
    getOwnPropertyDescriptor: (fields, name) => Reflect.getOwnPropertyDescriptor(fields, lower(name)),
  });
}

/**
 * Validates fields, first making a list of any lone value that should be one: on the wire, one ticked checkbox looks
 * just like a text field. The schema's JSON Schema tells them apart; failing that, its complaints do, for a second try.
 */
export function fieldValidator(schema: StandardSchema): (fields: Fields) => MaybePromise<SchemaResult<unknown>> {
  const standard = schema["~standard"];
  // Converting is left to the first request, to keep start-up quick.
  let declared: string[] | undefined;
  return (fields) => {
    declared ??= declaredLists(schema);
    wrapLoneValues(fields, declared);
    return andThen(standard.validate(fields), (result) =>
      result.issues && wrapLoneValues(fields, result.issues.flatMap(missedList)) ? standard.validate(fields) : result,
    );
  };
}

function declaredLists(source: StandardSchema): string[] {
  const { schema } = toJsonSchema(source, "input");
  return listsIn(dereference(schema, schema.$defs), schema.$defs);
}

function wrapLoneValues(fields: Fields, names: readonly string[]): boolean {
  let wrapped = false;
  for (const name of names) {
    if (fields[name] === undefined || Array.isArray(fields[name])) continue;
    fields[name] = [fields[name]];
    wrapped = true;
  }
  return wrapped;
}

function missedList(issue: SchemaIssue): string[] {
  const [name, ...deeper] = keysOf(issue);
  return typeof name === "string" && deeper.length === 0 && expectsArray(issue) ? [name] : [];
}

// `expected` outlasts a custom message. Zod puts the complaints of a union's members in `errors`.
function expectsArray(issue: SchemaIssue & { expected?: unknown; errors?: unknown }): boolean {
  if (Array.isArray(issue.errors)) return issue.errors.flat().some(expectsArray);
  return /\b(?:array|tuple)\b/i.test(typeof issue.expected === "string" ? issue.expected : issue.message);
}
