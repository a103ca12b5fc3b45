import { HttpError } from "../../http/errors.ts";
import { andThen, firstResult, type MaybePromise } from "../../support/maybe-promise.ts";
import { type BoundRule, withRule } from "../charge.ts";
import type { Decision } from "../decision.ts";
import { describeWait } from "../duration.ts";
import type { BareRequest, Gate } from "./gate.ts";

/** Gives the app's own answer to a refused request, or throws the usual 429. */
export function refuse<Req extends BareRequest>(
  { options, host }: Gate<Req>,
  req: Req,
  decision: Decision,
  bound: BoundRule<Req>,
): MaybePromise<Response> {
  const { onLimited, message = explain(decision) } = bound.rule;
  const custom = firstResult(
    [onLimited, options.onLimited],
    (answer) => answer && host.respond(req, 429, () => answer(req, withRule(decision, bound))),
  );
  return andThen(custom, (response) => {
    if (response === undefined) throw new HttpError(429, message);
    return response;
  });
}

function explain({ limit, retryAfterMs }: Decision): string {
  if (retryAfterMs !== Infinity) return `Too many requests. Try again in ${describeWait(retryAfterMs)}.`;
  if (limit === 0) return "Your limit for this request is 0, so waiting will not help. Ask the site for a quota.";
  return `This request costs more than the whole limit of ${limit}, so waiting will not help. Ask for less at once.`;
}
