import { HttpError } from "../http/errors.ts";
import type { FlasgoRequest } from "../http/types.ts";
import type { MaybePromise } from "../support/maybe-promise.ts";
import type { RouteSchema } from "./standard-schema.ts";

/** Checks a request against a route's schemas and gives `req.valid`. Undefined if they check nothing. */
export function validator(
  schema: RouteSchema,
  _route: string,
): ((req: FlasgoRequest) => MaybePromise<unknown>) | undefined {
  const { json } = schema;
  if (!json) return undefined;
  return async (req) => {
    const result = await json["~standard"].validate(await req.json());
    if (result.issues) throw new HttpError(422);
    return { json: result.value };
  };
}
