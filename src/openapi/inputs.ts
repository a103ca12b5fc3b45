import type { ConverterName } from "../routing/converters.ts";
import { parametersOf } from "../routing/pattern.ts";
import { listsIn, propertiesOf } from "./json-schema.ts";
import type { SchemaCatalog } from "./schema-catalog.ts";
import type { JsonSchema } from "./standard-schema.ts";
import type { ApiRoute, Content, Operation, ParameterObject } from "./types.ts";

const PATH_SCHEMAS: Readonly<Record<ConverterName, JsonSchema>> = {
  int: { type: "integer", minimum: 0, maximum: Number.MAX_SAFE_INTEGER },
  float: { type: "number", minimum: 0 },
  uuid: { type: "string", format: "uuid" },
  string: { type: "string", minLength: 1 },
  path: { type: "string", minLength: 1, description: "May contain slashes." },
};

/** `pathNames` are what the document's path calls the route's parameters, in order. */
export function describeParameters(
  route: ApiRoute,
  pathNames: readonly string[],
  catalog: SchemaCatalog,
): ParameterObject[] {
  const inPath = parametersOf(route.pattern).map(
    ({ converter }, index): ParameterObject => ({
      name: pathNames[index] as string,
      in: "path",
      required: true,
      schema: PATH_SCHEMAS[converter],
    }),
  );
  return [...inPath, ...fieldParameters(route, "query", catalog), ...fieldParameters(route, "headers", catalog)];
}

export function describeBody(route: ApiRoute, catalog: SchemaCatalog): Operation["requestBody"] {
  const { json, form } = route.schema;
  if (json) return { required: true, content: { "application/json": { schema: catalog.describe(route, "json") } } };
  return form && { required: true, content: formContent(catalog.describe(route, "form"), catalog) };
}

function fieldParameters(route: ApiRoute, part: "query" | "headers", catalog: SchemaCatalog): ParameterObject[] {
  if (route.schema[part] === undefined) return [];
  const whole = catalog.resolve(catalog.describe(route, part));
  if (whole.properties === undefined) {
    // An object in the query is spread over its keys, which suits a schema with no fixed names. Headers have no such form.
    const schema = { type: "object", ...whole };
    return part === "query" ? [{ name: "query", in: "query", required: false, schema }] : [];
  }
  return propertiesOf(whole).map(([name, schema]) => ({
    name,
    in: part === "query" ? "query" : "header",
    required: Array.isArray(whole.required) && whole.required.includes(name),
    description: schema.description as string | undefined,
    schema,
  }));
}

function formContent(schema: JsonSchema, catalog: SchemaCatalog): Content {
  const whole = catalog.resolve(schema);
  const hasFile = (field: JsonSchema): boolean => JSON.stringify(field).includes('"format":"binary"');
  const fields = new Map(propertiesOf(whole));
  // This is OpenAPI's default, yet without it Swagger UI joins a list's values with commas.
  const repeated = listsIn(whole, catalog.schemas)
    .filter((name) => !hasFile(fields.get(name) as JsonSchema))
    .map((name) => [name, { style: "form", explode: true }]);
  const media = { schema, encoding: repeated.length === 0 ? undefined : Object.fromEntries(repeated) };
  const multipart = { "multipart/form-data": media };
  return hasFile(whole) ? multipart : { "application/x-www-form-urlencoded": media, ...multipart };
}
