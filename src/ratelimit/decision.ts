import type { Decision } from "../http/types.ts";

export type { Decision };

/** The answer where no limit applies. */
export const UNLIMITED: Decision = Object.freeze({
  allowed: true,
  limit: Infinity,
  remaining: Infinity,
  resetMs: 0,
  retryAfterMs: 0,
});

/** The longer wait, else the less left. The tie-breaks keep the order of stacked rules from showing. */
export function isTighter(a: Decision, b: Decision): boolean {
  if (a.retryAfterMs !== b.retryAfterMs) return a.retryAfterMs > b.retryAfterMs;
  if (a.remaining !== b.remaining) return a.remaining < b.remaining;
  return a.resetMs !== b.resetMs ? a.resetMs > b.resetMs : a.limit < b.limit;
}

export function indexOfTightest(decisions: readonly Decision[]): number {
  let tightest = 0;
  for (let index = 1; index < decisions.length; index++) {
    if (isTighter(decisions[index] as Decision, decisions[tightest] as Decision)) tightest = index;
  }
  return tightest;
}

/** A copy without whatever else a store put there. */
export function plainDecision({ allowed, limit, remaining, resetMs, retryAfterMs }: Decision): Decision {
  return { allowed, limit, remaining, resetMs, retryAfterMs };
}
