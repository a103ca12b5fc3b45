import type { JsonSchema, Side, StandardSchema } from "./standard-schema.ts";

export interface Conversion {
  readonly schema: JsonSchema;
  /** Why the result is open, wholly or in part. */
  readonly problem?: string;
}

const target = "draft-2020-12";

/** A schema as JSON Schema. What cannot be converted is left open, so this never throws. */
export function toJsonSchema(source: StandardSchema, side: Side): Conversion {
  const { jsonSchema, vendor } = source["~standard"];
  if (jsonSchema === undefined) {
    const remedy = vendor === "valibot" ? "Wrap it in toStandardJsonSchema()" : "Use a version that does";
    return { schema: {}, problem: `This ${vendor} schema does not implement Standard JSON Schema. ${remedy}.` };
  }
  const convert = (libraryOptions?: Record<string, unknown>): JsonSchema =>
    JSON.parse(JSON.stringify(jsonSchema[side]({ target, libraryOptions })));
  try {
    return { schema: convert() };
  } catch (error) {
    const problem = error instanceof Error ? error.message : String(error);
    try {
      // Zod can leave just the offending field open, such as a date.
      return { schema: convert({ unrepresentable: "any" }), problem };
    } catch {
      return { schema: {}, problem };
    }
  }
}

/** The schema itself, or the one among `definitions` that it only refers to. */
export function dereference(schema: JsonSchema, definitions: unknown): JsonSchema {
  return typeof schema.$ref === "string" ? (Object(definitions)[definitionName(schema.$ref)] ?? schema) : schema;
}

/** The last segment of a JSON Pointer. */
export function definitionName(reference: string): string {
  return reference
    .slice(reference.lastIndexOf("/") + 1)
    .replaceAll("~1", "/")
    .replaceAll("~0", "~");
}

export function propertiesOf(schema: JsonSchema): [name: string, schema: JsonSchema][] {
  return Object.entries(schema.properties ?? {});
}

/** The names of the properties that are arrays. */
export function listsIn(schema: JsonSchema, definitions: unknown): string[] {
  return propertiesOf(schema)
    .filter(([, property]) => dereference(property, definitions).type === "array")
    .map(([name]) => name);
}
