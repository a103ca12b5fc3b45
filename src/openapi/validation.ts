import type { FlasgoRequest } from "../http/types.ts";
import { andThen, type MaybePromise } from "../support/maybe-promise.ts";
import { rejectUnknownOptions } from "../support/suggest.ts";
import { fieldValidator, groupFields, headerFields } from "./fields.ts";
import type { RequestPart, RouteSchema, SchemaResult, StandardSchema } from "./standard-schema.ts";
import { ValidationError } from "./validation-error.ts";

/** A request, with the one setting that validation reads. */
type Incoming = FlasgoRequest & { readonly site: { readonly settings: { readonly CSRF_FIELD_NAME: string } } };
type Valid = Partial<Record<RequestPart, unknown>>;
/** Adds one part to `valid` and gives it back, or throws. */
type Check = (req: Incoming, valid: Valid) => MaybePromise<Valid>;

/** In the order that they run: a request that fails early never has its body read. */
const CHECKS: Readonly<Record<RequestPart, (schema: StandardSchema) => Check>> = {
  headers(schema) {
    const accept = acceptor("headers", plainValidator(schema));
    return (req, valid) => accept(headerFields(req.headers), valid);
  },
  query(schema) {
    const accept = acceptor("query", fieldValidator(schema));
    return (req, valid) => accept(groupFields(req.query), valid);
  },
  json(schema) {
    const accept = acceptor("json", plainValidator(schema));
    return (req, valid) => (hasNoBody(req.method) ? valid : req.json().then((value) => accept(value, valid)));
  },
  form(schema) {
    const accept = acceptor("form", fieldValidator(schema));
    return (req, valid) =>
      hasNoBody(req.method)
        ? valid
        : req.form().then((form) => accept(groupFields(form, req.site.settings.CSRF_FIELD_NAME), valid));
  },
};

const PARTS = Object.keys(CHECKS) as RequestPart[];

/**
 * Checks a request against a route's schemas and gives `req.valid`. Undefined if they check nothing.
 * `route` is a label such as `GET,POST /users`.
 */
export function validator(schema: RouteSchema, route: string): ((req: Incoming) => MaybePromise<unknown>) | undefined {
  checkOption(schema, route);
  const checks = PARTS.flatMap((part) => (schema[part] ? CHECKS[part](schema[part]) : []));
  if (checks.length === 0) return undefined;
  const checkAll = checks.reduce((first, next) => (req, valid) => andThen(first(req, valid), () => next(req, valid)));
  return (req) => checkAll(req, {});
}

/** A route that both shows a form and takes it checks the body only where there is one. */
export function hasNoBody(method: string): boolean {
  return method === "GET" || method === "HEAD";
}

function plainValidator(schema: StandardSchema): (value: unknown) => MaybePromise<SchemaResult<unknown>> {
  const standard = schema["~standard"];
  return (value) => standard.validate(value);
}

function acceptor<Input>(
  part: RequestPart,
  validate: (input: Input) => MaybePromise<SchemaResult<unknown>>,
): (input: Input, valid: Valid) => MaybePromise<Valid> {
  return (input, valid) =>
    andThen(validate(input), (result) => {
      if (result.issues) throw new ValidationError(part, result.issues, input);
      valid[part] = result.value;
      return valid;
    });
}

function checkOption(schema: RouteSchema, route: string): void {
  if (typeof schema !== "object" || isStandardSchema(schema)) {
    throw new TypeError(`schema of ${route} must name the part that it checks, such as { json: mySchema }.`);
  }
  rejectUnknownOptions(schema, [...PARTS, "response"], `schema of ${route}`);
  for (const [part, value] of Object.entries(schema)) {
    if (isStandardSchema(value)) continue;
    throw new TypeError(`schema.${part} of ${route} must be a Standard Schema, such as z.object({ … }) from Zod.`);
  }
  if (schema.json && schema.form) {
    throw new Error(`${route} has schemas for both json and form, and a body is one or the other. Remove one.`);
  }
  if ((schema.json || schema.form) && route.split(" ", 1).every(hasNoBody)) {
    throw new Error(`${route} has a schema for a body, which its requests never carry. Use schema.query, or POST.`);
  }
}

function isStandardSchema(value: unknown): boolean {
  return typeof (value as Partial<StandardSchema> | undefined)?.["~standard"]?.validate === "function";
}
