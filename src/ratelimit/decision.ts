/** A limiter's answer. With stacked rules, it is that of the tightest. */
export interface Decision {
  readonly allowed: boolean;
  /** The most that can be spent at once: the rule's `limit`, or a bucket's `burst`. */
  readonly limit: number;
  /** What can still be spent now. */
  readonly remaining: number;
  /** How long until `remaining` grows. 0 when the quota is whole. */
  readonly resetMs: number;
  /** How long until the same hit would pass. 0 if it is allowed, and `Infinity` if it costs more than `limit`. */
  readonly retryAfterMs: number;
}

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
