import type { Decision, Strategy } from "flasgo-bun/ratelimit";

export interface ModelRule {
  strategy: Strategy;
  limit: number;
  windowMs: number;
  burst: number;
  blockMs: number;
}

/** A strategy as a textbook has it. It says what is spent at a time, and waits are found by searching. */
interface Meter {
  spent(time: number): number;
  take(time: number, cost: number): void;
  giveBack(time: number, cost: number): void;
}

function slidingLog({ windowMs, limit }: ModelRule, epoch: number): Meter {
  // The units of one hit share an object.
  const units: { at: number }[] = [];
  const within = (time: number) => units.filter(({ at }) => time - at < windowMs);
  const sliceOf = (time: number) => Math.floor((epoch + time) / Math.max(1, Math.floor(windowMs / 100)));
  return {
    spent: (time) => within(time).length,
    take(time, cost) {
      // Past as many hits as the limit, which takes a debt, those in one hundredth of a window take its latest time.
      const last = units.at(-1);
      const hit = new Set(within(time)).size > limit && sliceOf(last.at) === sliceOf(time) ? last : { at: time };
      hit.at = time;
      units.push(...Array(cost).fill(hit));
    },
    giveBack: (_, cost) => void units.splice(Math.max(0, units.length - cost)),
  };
}

function countedWindow({ windowMs, strategy }: ModelRule): Meter {
  let count = 0;
  let start = 0;
  const spent = (time: number) => (time - start < windowMs ? count : 0);
  return {
    spent,
    take(time, cost) {
      count = spent(time);
      if (count === 0 || strategy === "elastic-window") start = time;
      count += cost;
    },
    giveBack(time, cost) {
      count = Math.max(0, spent(time) - cost);
    },
  };
}

// Tokens are held times windowMs, and GCRA's times are held times limit, so that neither has fractions.
function tokenBucket({ limit, windowMs, burst }: ModelRule): Meter {
  const full = burst * windowMs;
  let tokens = full;
  let filledAt = 0;
  const level = (time: number) => Math.min(full, tokens + (time - filledAt) * limit);
  const add = (time: number, count: number) => {
    [tokens, filledAt] = [Math.min(full, level(time) + count * windowMs), time];
  };
  return {
    spent: (time) => burst - Math.floor(level(time) / windowMs),
    take: (time, cost) => add(time, -cost),
    giveBack: add,
  };
}

function gcra({ limit, windowMs }: ModelRule): Meter {
  let arrival = 0;
  return {
    spent: (time) => Math.ceil(Math.max(0, arrival - time * limit) / windowMs),
    take(time, cost) {
      arrival = Math.max(arrival, time * limit) + cost * windowMs;
    },
    giveBack(_, cost) {
      arrival -= cost * windowMs;
    },
  };
}

const METERS = {
  "sliding-window": slidingLog,
  "fixed-window": countedWindow,
  "elastic-window": countedWindow,
  "token-bucket": tokenBucket,
  gcra,
};

function firstDelay(holdsAfter: (delay: number) => boolean): number {
  let [low, high] = [0, 2 ** 42];
  while (low < high) {
    const middle = Math.floor((low + high) / 2);
    if (holdsAfter(middle)) high = middle;
    else low = middle + 1;
  }
  return low;
}

/** One key under stacked rules. Times count from `epoch`. */
export class Model {
  readonly #quotas;

  constructor(rules: ModelRule[], epoch = 0) {
    this.#quotas = rules.map((rule) => ({
      ...rule,
      meter: METERS[rule.strategy](rule, epoch),
      blockedAt: -1,
      blockedUntil: 0,
    }));
  }

  decide(now: number, cost: number, isCharged: boolean): Decision {
    const left = (quota, time: number) => (time < quota.blockedUntil ? 0 : quota.burst - quota.meter.spent(time));
    const passes = (quota, time: number) => time >= quota.blockedUntil && left(quota, time) >= cost;
    const waits = this.#quotas.map((quota) => {
      if (cost > quota.burst) return Infinity;
      const isExceeded = now >= quota.blockedUntil && !passes(quota, now);
      if (isCharged && isExceeded) [quota.blockedAt, quota.blockedUntil] = [now, now + quota.blockMs];
      return firstDelay((delay) => passes(quota, now + delay));
    });
    if (isCharged && cost > 0 && waits.every((wait) => wait === 0)) {
      for (const { meter } of this.#quotas) meter.take(now, cost);
    }
    const decisions = this.#quotas.map((quota, index) => {
      const remaining = Math.max(0, left(quota, now));
      const resetMs = remaining === quota.burst ? 0 : firstDelay((delay) => left(quota, now + delay) > remaining);
      return { allowed: waits[index] === 0, limit: quota.burst, remaining, resetMs, retryAfterMs: waits[index] };
    });
    return decisions.sort(
      (a, b) =>
        b.retryAfterMs - a.retryAfterMs || a.remaining - b.remaining || b.resetMs - a.resetMs || a.limit - b.limit,
    )[0];
  }

  charge(now: number, cost: number): Decision {
    if (cost > 0) for (const { meter } of this.#quotas) meter.take(now, cost);
    return this.decide(now, 0, false);
  }

  block(until: number): void {
    for (const quota of this.#quotas) quota.blockedUntil = Math.max(quota.blockedUntil, until);
  }

  /** With `chargedAt`, it must be the latest charge. */
  refund(now: number, cost: number, chargedAt?: number): void {
    for (const quota of this.#quotas) {
      const wasOutstanding = (time: number) => time >= chargedAt && time - chargedAt < quota.windowMs;
      if (chargedAt === undefined || wasOutstanding(now)) quota.meter.giveBack(now, cost);
      if (chargedAt !== undefined && cost > 0 && wasOutstanding(quota.blockedAt)) quota.blockedUntil = 0;
    }
  }
}
