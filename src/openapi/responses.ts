import { allowAny, isAuthenticated } from "../auth/permissions.ts";
import { isSafeMethod } from "../http/status.ts";
import { componentReference, type SchemaCatalog } from "./schema-catalog.ts";
import type { JsonSchema } from "./standard-schema.ts";
import type { ApiRoute, Content, Operation, ResponseObject } from "./types.ts";
import { hasNoBody } from "./validation.ts";

const text = { type: "string" };

/** The bodies of the framework's own errors. */
export const ERROR_SCHEMAS = {
  HttpError: objectOf({ error: text, detail: text }),
  ValidationError: objectOf({
    error: text,
    detail: text,
    part: { type: "string", enum: ["json", "form", "query", "headers"] },
    issues: {
      type: "array",
      items: objectOf({ path: { type: "array", items: { type: ["string", "integer"] } }, message: text }),
    },
  }),
};

/** The route's own answer, and each refusal that its protections can give. */
export function describeResponses(route: ApiRoute, method: string, catalog: SchemaCatalog): Operation["responses"] {
  const { access, schema, limits, doc } = route;
  const { status = 200 } = doc;
  const checksBody = Boolean(schema.json ?? schema.form) && !hasNoBody(method);
  const permissions = access?.permissions.filter((permission) => permission !== allowAny) ?? [];
  const forbidden = [
    permissions.some((permission) => permission !== isAuthenticated) && "The caller lacks a permission.",
    route.checksCsrf && !isSafeMethod(method) && "The request failed the CSRF check of its origin and token.",
  ].filter(Boolean);

  const content = schema.response && status !== 204 ? resultContent(route, catalog) : undefined;
  const responses: Operation["responses"] = { [status]: { description: "Success.", content } };
  if (checksBody) {
    responses[400] = refusal("The body is malformed.");
    responses[415] = refusal("The body's content type or charset is not supported.");
  }
  if (access && (!access.admitsAnonymous || permissions.length > 0)) {
    responses[401] = refusal("The credentials are missing or wrong.");
  }
  if (forbidden.length > 0) responses[403] = refusal(forbidden.join(" "));
  if (checksBody || ["POST", "PUT", "PATCH"].includes(method)) {
    responses[413] = refusal(`The body is larger than ${route.maxBodyBytes} bytes.`);
  }
  if (checksBody || schema.query || schema.headers) {
    responses[422] = refusal("The request does not fit its schema.", "ValidationError");
  }
  if (limits.length > 0) {
    responses[429] = {
      ...refusal(`Too many requests. Limits: ${limits.join("; ")}.`),
      headers: { "Retry-After": { description: "The seconds to wait.", schema: { type: "integer" } } },
    };
  }
  return responses;
}

// A handler's string is sent as text, and any other value as JSON.
function resultContent(route: ApiRoute, catalog: SchemaCatalog): Content {
  const schema = catalog.describe(route, "response");
  return { [catalog.resolve(schema).type === "string" ? "text/plain" : "application/json"]: { schema } };
}

function refusal(description: string, body: keyof typeof ERROR_SCHEMAS = "HttpError"): ResponseObject {
  return { description, content: { "application/json": { schema: componentReference(body) } } };
}

function objectOf(properties: Record<string, JsonSchema>): JsonSchema {
  return { type: "object", properties, required: Object.keys(properties) };
}
