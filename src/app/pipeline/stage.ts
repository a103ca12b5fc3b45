import type { MaybePromise } from "../../support/maybe-promise.ts";
import type { RequestContext } from "../context.ts";
import { recover } from "./recover.ts";

/** One step of a route. It answers with a response, throws an error, or gives nothing to let the request on. */
export type Stage = (req: RequestContext) => MaybePromise<Response | undefined | void>;

/** Runs stages until one answers; the last always does. It never throws, and only waits where a stage does. */
export function runStages(stages: readonly Stage[], req: RequestContext, from = 0): MaybePromise<Response> {
  try {
    for (let index = from; ; index++) {
      const outcome = (stages[index] as Stage)(req);
      if (outcome === undefined) continue;
      if (!(outcome instanceof Promise)) return outcome;
      return outcome.then(
        (response) => response ?? runStages(stages, req, index + 1),
        (error: unknown) => recover(req, error),
      );
    }
  } catch (error) {
    return recover(req, error);
  }
}
