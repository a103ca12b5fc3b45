import type { FlasgoRequest, RequestLimit } from "../../http/types.ts";
import type { RequestLimits } from "../../ratelimit/http/request-limits.ts";
import { nearestOption, type Route } from "../routes/route.ts";
import type { Site } from "../site.ts";
import { Slot } from "./slot.ts";

interface Request {
  slots: unknown[] | undefined;
  readonly site: Site;
  readonly endpoint: { readonly route: Route | undefined };
}

/** What a request has been charged. `null` if it is exempt from its route's rate limits. */
export const CHARGED = new Slot<RequestLimits<FlasgoRequest> | null>();

/** `req.rateLimit`. */
export function limitOf(req: Request): RequestLimit {
  return {
    get decision() {
      return CHARGED.of(req)?.decision;
    },
    async settle(scope, cost) {
      const charged = CHARGED.of(req);
      const { route } = req.endpoint;
      if (charged === undefined && !(route && nearestOption(route, "rateLimit") === false)) {
        throw new Error(`This request has no rate limit to settle. Give its route a rule with the scope "${scope}".`);
      }
      const settled = charged?.settle(scope, cost);
      // It may come after the reply, and shutdown must not close the store under it.
      if (settled instanceof Promise) req.site.tasks.track(settled);
      await settled;
    },
  };
}
