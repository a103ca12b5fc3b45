import { addressKey } from "../http/address.ts";
import { HttpError } from "../http/errors.ts";
import type { FlasgoRequest } from "../http/types.ts";
import { type ParsedRule, parseRules, type Rule } from "../ratelimit/rules.ts";
import { type Decision, MemoryStore } from "../ratelimit/stores/memory.ts";
import type { MaybePromise } from "../support/maybe-promise.ts";
import type { RequestContext } from "./context.ts";
import type { Stage } from "./pipeline/stage.ts";
import { labelOf, layersOf, type Route } from "./route.ts";

/** A route's or blueprint's `rateLimit` option. */
export type RouteRateLimit<Req = FlasgoRequest> = Rule<Req> | readonly Rule<Req>[] | false;

/** What a request was charged. The pipeline's exit calls `finish` with the final response. */
export interface Quota {
  finish(response: Response): void;
}

export interface RouteLimits {
  /** Runs before the CSRF token is checked and the caller is authenticated. */
  readonly byAddress: Stage | undefined;
  /** Runs once the caller is authorized. */
  readonly byCaller: Stage | undefined;
  /** Each limit in words. Empty if the route has none. */
  readonly summary: readonly string[];
}

/** Binds an app's rate limits to its pipeline. */
export class AppLimits {
  readonly #store = new MemoryStore();

  forRoute(route: Route): RouteLimits {
    const rules = layersOf(route).reduce<ParsedRule<FlasgoRequest>[]>(
      (outer, { rateLimit = [] }) => (rateLimit === false ? [] : outer.concat(parseRules(rateLimit))),
      [],
    );
    const keyed = rules.filter((rule) => rule.key);
    const unkeyed = rules.filter((rule) => !rule.key);
    const scope = labelOf(route);
    return {
      byAddress: unkeyed.length === 0 ? undefined : (req) => this.#charge(req, scope, unkeyed, []),
      byCaller:
        keyed.length === 0
          ? undefined
          : async (req) => this.#charge(req, scope, keyed, await Promise.all(keyed.map((rule) => rule.key?.(req)))),
      summary: rules.map((rule) => `${rule.limit} per ${rule.windowMs / 1000} s`),
    };
  }

  /** Charges one WebSocket message. Messages with different contexts count apart. */
  forMessages(
    route: Route,
    rateLimit: Exclude<RouteRateLimit, false>,
  ): (req: RequestContext, context?: string) => MaybePromise<Decision | undefined> {
    const rules = parseRules(rateLimit);
    return (req, context) => {
      const caller = [route.path, addressKey(req.clientIp), context];
      return this.#store.hit(
        rules.map(({ limit, windowMs }) => ({ id: JSON.stringify([windowMs, caller]), limit, windowMs })),
        true,
      );
    };
  }

  forUnmatched(): RouteLimits {
    return { byAddress: undefined, byCaller: undefined, summary: [] };
  }

  #charge(req: RequestContext, route: string, rules: ParsedRule<FlasgoRequest>[], keys: unknown[]): void {
    const counters = rules.map(({ scope = route, limit, windowMs }, index) => {
      const caller = keys[index] == null ? ["address", addressKey(req.clientIp)] : ["key", keys[index]];
      return { id: JSON.stringify([scope, windowMs, caller]), limit, windowMs };
    });
    const decision = this.#store.hit(counters, true);
    req.quota = { finish: (response) => writeQuota(response.headers, decision) };
    if (decision.allowed) return;
    const seconds = String(Math.ceil(decision.retryAfterMs / 1000));
    req.site.events.log(req, "rate_limit", "A rate limit was exceeded.");
    throw new HttpError(429, `Too many requests. Try again in ${seconds} s.`, { headers: { "retry-after": seconds } });
  }
}

function writeQuota(headers: Headers, { limit, remaining, resetMs }: Decision): void {
  for (const prefix of ["ratelimit", "x-ratelimit"]) {
    headers.set(`${prefix}-limit`, String(limit));
    headers.set(`${prefix}-remaining`, String(remaining));
    headers.set(`${prefix}-reset`, String(Math.ceil(resetMs / 1000)));
  }
}
