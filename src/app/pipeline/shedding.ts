import { HttpError } from "../../http/errors.ts";
import type { Stage } from "../request/endpoint.ts";
import { onRequestEnd } from "../request/request-end.ts";
import type { Site } from "../site.ts";

const SHED_LINE_INTERVAL_MS = 10_000;

/** The stage for `maxConcurrentRequests`. A socket counts until it is open. */
export function sheddingStage(most: number, { logger, metrics }: Site): Stage {
  if (!Number.isSafeInteger(most) || most < 1) {
    throw new TypeError(`maxConcurrentRequests is ${Bun.inspect(most)}. It must be a whole number, 1 or more.`);
  }
  let underWay = 0;
  let unlogged = 0;
  let loggedAt = -Infinity;
  const leave = (): void => void underWay--;
  return (req) => {
    if (underWay < most) {
      underWay++;
      return onRequestEnd(req, leave);
    }
    metrics?.countShed();
    unlogged++;
    if (performance.now() - loggedAt >= SHED_LINE_INTERVAL_MS) {
      logger.warn({ maxConcurrentRequests: most, shed: unlogged }, "the server is full, and sheds requests");
      [loggedAt, unlogged] = [performance.now(), 0];
    }
    throw new HttpError(503, "The server is too busy. Try again in a moment.", { headers: { "retry-after": "1" } });
  };
}
