import type { Decision } from "../decision.ts";
import type { Limit, Strategy, Verdict } from "../store.ts";
import { liftBlock, startBlock } from "./blocks.ts";
import { bucket } from "./bucket.ts";
import { calendar } from "./calendar.ts";
import type { Algorithm, Counter } from "./counter.ts";
import { elasticWindow } from "./elastic-window.ts";
import { fixedWindow } from "./fixed-window.ts";
import { slidingWindow } from "./sliding-window.ts";

const ALGORITHMS: Record<Strategy, Algorithm> = {
  "sliding-window": slidingWindow,
  "fixed-window": fixedWindow,
  "elastic-window": elasticWindow,
  "token-bucket": bucket,
  gcra: bucket,
  calendar,
};

/** `charge` is a `consume` that nothing refuses. */
export type Mode = "consume" | "peek" | "charge";

/**
 * Decides one hit against stacked limits, and charges all of their counters or none. The limits' block records follow
 * the counters, where they are needed. Calendars go by `date`, for a store whose `now` tells none.
 */
export function decideAll(
  mode: Mode,
  counters: readonly Counter[],
  limits: readonly Limit[],
  costs: readonly number[],
  now: number,
  date = now,
): Verdict[] {
  const decideEach = (how: Mode, index: number): Verdict => {
    const limit = limits[index] as Limit;
    const time = timeFor(limit, now, date);
    const record = counters[limits.length + index];
    return verdictOf(decide(how, counters[index] as Counter, limit, costs[index] as number, time, record), time);
  };
  if (mode !== "consume") return limits.map((_, index) => decideEach(mode, index));
  const trial = limits.map((_, index) => decideEach("peek", index));
  const isAdmitted = trial.every(({ allowed }) => allowed);
  // Consuming from a limit that refuses charges nothing, and starts its block.
  return trial.map((verdict, index) => (isAdmitted || !verdict.allowed ? decideEach("consume", index) : verdict));
}

export function timeFor({ strategy }: Limit, now: number, date: number): number {
  return strategy === "calendar" ? date : now;
}

/** Decides one hit against one limit. The answer holds only until the next call, so copy it. */
export function decide(
  mode: Mode,
  counter: Counter,
  limit: Limit,
  cost: number,
  now: number,
  record?: Counter,
): Decision {
  const { burst } = limit;
  const algorithm = advance(counter, limit, now);
  if (mode === "charge") {
    if (cost > 0 && burst > 0) algorithm.charge(counter, limit, cost, now);
    return decideUncharged(mode, algorithm, counter, limit, 0, now, record);
  }
  const spent = algorithm.spent(counter, limit) + cost;
  if (mode !== "consume" || cost === 0 || spent > burst || counter.blockedUntil > now) {
    return decideUncharged(mode, algorithm, counter, limit, cost, now, record);
  }
  algorithm.charge(counter, limit, cost, now);
  const resetMs = algorithm.fallsTo(counter, limit, spent - 1) - now;
  return reusedDecision(burst, burst - spent, resetMs, 0);
}

// A refusal, a peek, or a hit that costs nothing.
function decideUncharged(
  mode: Mode,
  algorithm: Algorithm,
  counter: Counter,
  limit: Limit,
  cost: number,
  now: number,
  record: Counter | undefined,
): Decision {
  const { burst } = limit;
  const spent = algorithm.spent(counter, limit);
  let readyAt = now;
  if (cost > burst || burst === 0) readyAt = Infinity;
  else if (spent + cost > burst) {
    readyAt = algorithm.fallsTo(counter, limit, burst - cost);
    if (mode === "consume" && limit.blockMs > 0 && counter.blockedUntil <= now) startBlock(counter, record, limit, now);
  }

  const { blockedUntil } = counter;
  const remaining = blockedUntil > now ? 0 : Math.max(0, burst - spent);
  const nextLevel = burst - remaining - 1;
  const growsAt = nextLevel >= 0 && spent > nextLevel ? algorithm.fallsTo(counter, limit, nextLevel) : now;
  const retryAfterMs = Math.max(readyAt, blockedUntil) - now;
  const resetMs = Math.max(growsAt, blockedUntil) - now;
  return reusedDecision(burst, remaining, resetMs, retryAfterMs);
}

// Callers copy this into a shape of their own, which the compiler can often do without.
const REUSED = { allowed: false, limit: 0, remaining: 0, resetMs: 0, retryAfterMs: 0 };

export function reusedDecision(limit: number, remaining: number, resetMs: number, retryAfterMs: number): Decision {
  REUSED.allowed = retryAfterMs === 0;
  REUSED.limit = limit;
  REUSED.remaining = remaining;
  REUSED.resetMs = resetMs;
  REUSED.retryAfterMs = retryAfterMs;
  return REUSED;
}

export function verdictOf({ allowed, limit, remaining, resetMs, retryAfterMs }: Decision, at: number): Verdict {
  return { allowed, limit, remaining, resetMs, retryAfterMs, at };
}

/** Without `chargedAt`, it gives back the latest charges. */
export function giveBack(
  counter: Counter,
  limit: Limit,
  cost: number,
  now: number,
  chargedAt?: number,
  record?: Counter,
): void {
  const algorithm = advance(counter, limit, now);
  if (chargedAt !== undefined && cost > 0 && record !== undefined) liftBlock(counter, record, limit, chargedAt);
  const hasLapsed = chargedAt !== undefined && chargedAt + limit.windowMs <= now;
  if (hasLapsed || cost === 0 || counter.used === 0 || limit.limit === 0) return;
  algorithm.refund(counter, limit, cost, chargedAt);
  if (counter.used === 0) counter.expiresAt = 0;
}

function advance(counter: Counter, limit: Limit, now: number): Algorithm {
  const algorithm = ALGORITHMS[limit.strategy];
  if (counter.expiresAt > now) algorithm.advance(counter, limit, now);
  else {
    counter.used = 0;
    counter.stamp = now;
    counter.expiresAt = 0;
    counter.hits.clear();
  }
  return algorithm;
}
