import type { Decision } from "../decision.ts";
import type { Limit, Strategy, Verdict } from "../store.ts";
import { bucket } from "./bucket.ts";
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
};

export type Mode = "consume" | "peek";

/** Decides one hit against stacked limits, and charges all of their counters or none. */
export function decideAll(
  mode: Mode,
  counters: readonly Counter[],
  limits: readonly Limit[],
  costs: readonly number[],
  now: number,
): Verdict[] {
  const decideEach = (how: Mode, index: number): Verdict =>
    verdictOf(decide(how, counters[index] as Counter, limits[index] as Limit, costs[index] as number, now), now);
  const trial = limits.map((_, index) => decideEach("peek", index));
  if (mode === "peek") return trial;
  const isAdmitted = trial.every(({ allowed }) => allowed);
  // Consuming from a limit that refuses charges nothing, and starts its block.
  return trial.map((verdict, index) => (isAdmitted || !verdict.allowed ? decideEach("consume", index) : verdict));
}

/** Decides one hit against one limit. The answer holds only until the next call, so copy it. */
export function decide(mode: Mode, counter: Counter, limit: Limit, cost: number, now: number): Decision {
  const { burst } = limit;
  const algorithm = advance(counter, limit, now);
  const spent = algorithm.spent(counter, limit) + cost;
  if (mode !== "consume" || cost === 0 || spent > burst || counter.blockedUntil > now) {
    return decideUncharged(mode, algorithm, counter, limit, cost, now);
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
): Decision {
  const { burst } = limit;
  const spent = algorithm.spent(counter, limit);
  let readyAt = now;
  if (cost > burst || burst === 0) readyAt = Infinity;
  else if (cost > 0 && spent + cost > burst) {
    readyAt = algorithm.fallsTo(counter, limit, burst - cost);
    if (mode === "consume" && limit.blockMs > 0 && counter.blockedUntil <= now) {
      counter.blockedUntil = now + limit.blockMs;
    }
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

export function giveBack(counter: Counter, limit: Limit, cost: number, now: number, chargedAt?: number): void {
  const algorithm = advance(counter, limit, now);
  if (chargedAt !== undefined && cost > 0 && blockBeganDuring(chargedAt, counter, limit)) counter.blockedUntil = 0;
  const hasLapsed = chargedAt !== undefined && chargedAt + limit.windowMs <= now;
  if (hasLapsed || cost === 0 || counter.used === 0 || limit.limit === 0) return;
  algorithm.refund(counter, limit, cost, chargedAt);
  if (counter.used === 0) counter.expiresAt = 0;
}

// Such a block rests on a charge that turned out not to count.
function blockBeganDuring(chargedAt: number, { blockedUntil }: Counter, { blockMs, windowMs }: Limit): boolean {
  const began = blockedUntil - blockMs;
  return blockMs > 0 && began >= chargedAt && began < chargedAt + windowMs;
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
