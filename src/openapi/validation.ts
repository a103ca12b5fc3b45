import type { FlasgoRequest } from "../http/types.ts";
import { andThen, type MaybePromise } from "../support/maybe-promise.ts";
import { rejectUnknownOptions } from "../support/suggest.ts";
import { fieldValidator, groupFields, headerFields } from "./fields.ts";
import type { RequestPart, RouteSchema, SchemaResult, StandardSchema } from "./standard-schema.ts";
import { ValidationError } from "./validation-error.ts";

type Incoming = FlasgoRequest<unknown, Partial<Record<RequestPart, unknown>>>;
/** Adds one part to `req.valid`, or throws. */
type Check = (req: Incoming) => MaybePromise<void>;

/** What validation needs to know of its route. */
export interface ValidatedRoute {
  /** Such as `GET,POST /users`. */
  readonly label: string;
  readonly methods: readonly string[];
  /** The form field that belongs to the CSRF check, and not to the schema. */
  readonly csrfField: string;
}

/** In the order that they run: a request that fails early never has its body read. */
const CHECKS: Readonly<Record<RequestPart, (schema: StandardSchema, route: ValidatedRoute) => Check>> = {
  headers(schema) {
    const accept = acceptor("headers", plainValidator(schema));
    return (req) => accept(req, headerFields(req.headers));
  },
  query(schema) {
    const accept = acceptor("query", fieldValidator(schema));
    return (req) => accept(req, groupFields(req.query));
  },
  json(schema) {
    const accept = acceptor("json", plainValidator(schema));
    return (req) => (hasNoBody(req.method) ? undefined : req.json().then((value) => accept(req, value)));
  },
  form(schema, { csrfField }) {
    const accept = acceptor("form", fieldValidator(schema));
    return (req) =>
      hasNoBody(req.method) ? undefined : req.form().then((form) => accept(req, groupFields(form, csrfField)));
  },
};

const PARTS = Object.keys(CHECKS) as RequestPart[];

/** One check for each part of a request that a route has a schema for. */
export function validationChecks(schema: RouteSchema, route: ValidatedRoute): Check[] {
  checkOption(schema, route);
  return PARTS.flatMap((part) => (schema[part] ? CHECKS[part](schema[part], route) : []));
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
): (req: Incoming, input: Input) => MaybePromise<void> {
  return (req, input) =>
    andThen(validate(input), (result) => {
      if (result.issues) throw new ValidationError(part, result.issues, input);
      req.valid[part] = result.value;
    });
}

function checkOption(schema: RouteSchema, { label: route, methods }: ValidatedRoute): void {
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
  if ((schema.json || schema.form) && methods.every(hasNoBody)) {
    throw new Error(`${route} has a schema for a body, which its requests never carry. Use schema.query, or POST.`);
  }
}

function isStandardSchema(value: unknown): boolean {
  return typeof (value as Partial<StandardSchema> | undefined)?.["~standard"]?.validate === "function";
}
