import { andThen, type MaybePromise } from "../../support/maybe-promise.ts";
import { asSentOptions } from "../json-schema.ts";
import type { JsonSchema, SchemaResult, StandardSchema } from "../standard-schema.ts";
import { ValidationError } from "../validation-error.ts";
import { pickerFor } from "./picker.ts";
import { auditSelfFiltering } from "./self-filtering.ts";

/** Gives what a schema makes of a body, with no field that it does not declare. Throws if the body does not fit. */
export type Filter = (body: unknown) => MaybePromise<unknown>;

type Pick = (body: unknown) => unknown;

/** Routes share schemas, and looking into one is the larger part of registering its route. */
const PICKS = new WeakMap<StandardSchema, Pick>();

export function filterFor(given: unknown, where: string): Filter {
  const schema = given as StandardSchema;
  const standard = schema?.["~standard"];
  if (typeof standard?.validate !== "function") {
    throw new TypeError(`For ${where}, give a Standard Schema, such as z.object({ … }) from Zod.`);
  }
  const pick = PICKS.get(schema) ?? pickOf(schema, where);
  PICKS.set(schema, pick);
  return (body) => andThen(standard.validate(pick(body)), (result) => accepted(result, body, where));
}

/** What must be done to a body before its schema sees it: nothing, where validating drops undeclared fields. */
function pickOf(schema: StandardSchema, where: string): Pick {
  try {
    return auditSelfFiltering(schema) ? (body) => body : pickerFor(inputOf(schema));
  } catch (cause) {
    const problem = cause instanceof Error ? cause.message : String(cause);
    throw new TypeError(`The schema for ${where} cannot be relied on to filter. ${problem}`, { cause });
  }
}

function inputOf(schema: StandardSchema): JsonSchema {
  const { jsonSchema, vendor } = schema["~standard"];
  if (jsonSchema === undefined) {
    throw new Error(`This ${vendor} schema does not tell its fields. Use one that implements Standard JSON Schema.`);
  }
  // Valibot's actions check or change a value, and declare no field.
  const overrideAction = (context: { jsonSchema: JsonSchema }): JsonSchema => context.jsonSchema;
  return jsonSchema.input({ target: "draft-2020-12", libraryOptions: { ...asSentOptions(vendor), overrideAction } });
}

function accepted(result: SchemaResult<unknown>, body: unknown, where: string): unknown {
  if (!result.issues) return result.value;
  // These issues do not quote the body, which may hold the very secrets that the filter is for.
  const { issues } = new ValidationError("json", result.issues, body);
  const listed = issues.map(({ path, message }) => (path.length === 0 ? message : `${path.join(".")}: ${message}`));
  throw new Error(`The body does not fit ${where}. Correct the handler or the schema. ${listed.join("; ")}`);
}
