/** One complaint from a validator. */
export interface SchemaIssue {
  readonly message: string;
  readonly path?: readonly (PropertyKey | { readonly key: PropertyKey })[] | undefined;
}

export type SchemaResult<Output> =
  { readonly value: Output; readonly issues?: undefined } | { readonly issues: readonly SchemaIssue[] };

/** A schema from any library that implements Standard Schema, such as Zod, Valibot or ArkType. */
export interface StandardSchema<Output = unknown> {
  readonly "~standard": {
    readonly version: 1;
    readonly vendor: string;
    readonly validate: (value: unknown) => SchemaResult<Output> | Promise<SchemaResult<Output>>;
    readonly types?: { readonly input: unknown; readonly output: Output } | undefined;
  };
}

export type OutputOf<Schema> = Schema extends StandardSchema
  ? NonNullable<Schema["~standard"]["types"]>["output"]
  : never;

/** The schemas of a route. All but `response` are checked on each request; `response` types and documents the result. */
export interface RouteSchema {
  json?: StandardSchema;
  form?: StandardSchema;
  query?: StandardSchema;
  headers?: StandardSchema;
  response?: StandardSchema;
}

/** The type of `req.valid` for a route's schemas. */
export type Validated<Schema> = { readonly [Part in Exclude<keyof Schema, "response">]: OutputOf<Schema[Part]> };
