import type { FlasgoRequest } from "../../http/types.ts";
import { andThen, type MaybePromise } from "../../support/maybe-promise.ts";
import type { SchemaResult } from "../standard-schema.ts";
import { hasBigNumber, validateExactly } from "./big-integers.ts";
import { type Validate, validateAbsence } from "./validate.ts";

type Body = Pick<FlasgoRequest, "bytes" | "text">;

export function validateJson(validate: Validate, json: unknown, body: Body): MaybePromise<SchemaResult<unknown>> {
  return andThen(validate(json), (result) => {
    if (result.issues || !hasBigNumber(json)) return result;
    return body.text().then((text) => validateExactly(validate, text, result.value));
  });
}

/** For a body that is not JSON: what the schema makes of an empty one, if it allows that. Otherwise it throws `error`. */
export async function valueOfEmptyBody(validate: Validate, body: Body, error: unknown): Promise<unknown> {
  const absent = (await body.bytes()).length === 0 ? await validateAbsence(validate) : undefined;
  if (absent === undefined) throw error;
  return absent.value;
}
