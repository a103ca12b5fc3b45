import type { Limit, Strategy, Verdict } from "../store.ts";
import { liftBlock, startBlock } from "./blocks.ts";
import { bucket } from "./bucket.ts";
import { calendar } from "./calendar.ts";
import { type Algorithm, type Counter, OVERDRAWN } from "./counter.ts";
import { elasticWindow } from "./elastic-window.ts";
import { fixedWindow } from "./fixed-window.ts";
import { slidingWindow } from "./sliding-window.ts";

/** `charge` is a `consume` that nothing refuses. */
export type Mode = "consume" | "peek" | "charge";

/** A verdict that can be written over. */
export type Answer = { -readonly [Field in keyof Verdict]: Verdict[Field] };

export function blankAnswer(): Answer {
  return { allowed: false, limit: 0, remaining: 0, resetMs: 0, retryAfterMs: 0, at: 0 };
}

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
  answers: Answer[] = limits.map(blankAnswer),
): Verdict[] {
  let isAdmitted = mode === "consume";
  for (let index = 0; index < limits.length; index++) {
    const limit = limits[index] as Limit;
    const time = timeFor(limit, now, date);
    if (
      !fits(
        algorithmOf(limit.strategy),
        answers[index] as Answer,
        counters[index] as Counter,
        limit,
        costs[index] as number,
        time,
      )
    )
      isAdmitted = false;
  }
  for (let index = 0; index < limits.length; index++) {
    const counter = counters[index] as Counter;
    const limit = limits[index] as Limit;
    const answer = answers[index] as Answer;
    const cost = costs[index] as number;
    if (isAdmitted && cost > 0) admit(algorithmOf(limit.strategy), answer, counter, limit, cost);
    else if (mode === "consume") decline(answer, counter, limit, cost, counters[limits.length + index]);
    else if (mode === "charge") overdraw(answer, counter, limit, cost);
    else explain(answer, counter, limit, cost);
  }
  return answers;
}

/** The same for a lone limit that needs no block record, with no lists. */
export function consumeOne(answer: Answer, counter: Counter, limit: Limit, cost: number, now: number): void {
  const algorithm = algorithmOf(limit.strategy);
  if (fits(algorithm, answer, counter, limit, cost, now) && cost > 0) admit(algorithm, answer, counter, limit, cost);
  else decline(answer, counter, limit, cost, undefined);
}

// Leaves the room in `remaining`, which a debt makes negative, for the steps below to finish the answer from.
function fits(
  algorithm: Algorithm,
  answer: Answer,
  counter: Counter,
  limit: Limit,
  cost: number,
  now: number,
): boolean {
  advance(algorithm, counter, limit, now);
  const left = limit.burst - algorithm.spent(counter, limit);
  const room = cost === 0 && counter.blockedUntil === 0 ? Math.max(0, left) : left;
  answer.at = now;
  answer.limit = limit.burst;
  answer.remaining = room;
  return cost <= room && counter.blockedUntil <= now && limit.burst > 0;
}

export function timeFor({ strategy }: Limit, now: number, date: number): number {
  return strategy === "calendar" ? date : now;
}

function admit(algorithm: Algorithm, answer: Answer, counter: Counter, limit: Limit, cost: number): void {
  algorithm.charge(counter, limit, cost, answer.at);
  answer.allowed = true;
  answer.remaining -= cost;
  answer.resetMs = algorithm.fallsTo(counter, limit, limit.burst - answer.remaining - 1) - answer.at;
  answer.retryAfterMs = 0;
}

function decline(answer: Answer, counter: Counter, limit: Limit, cost: number, record: Counter | undefined): void {
  const isExceeded = cost > answer.remaining && cost <= limit.burst && limit.burst > 0;
  if (isExceeded && limit.blockMs > 0 && counter.blockedUntil <= answer.at)
    startBlock(counter, record, limit, answer.at);
  explain(answer, counter, limit, cost);
}

function overdraw(answer: Answer, counter: Counter, limit: Limit, cost: number): void {
  const algorithm = algorithmOf(limit.strategy);
  if (cost > 0 && limit.burst > 0) {
    algorithm.charge(counter, limit, cost, answer.at);
    answer.remaining = limit.burst - algorithm.spent(counter, limit);
    if (answer.remaining < 0) counter.blockedUntil ||= OVERDRAWN;
  }
  explain(answer, counter, limit, 0);
}

// For a hit that is not charged: a refusal, a peek, or one that costs nothing.
function explain(answer: Answer, counter: Counter, limit: Limit, cost: number): void {
  const algorithm = algorithmOf(limit.strategy);
  const { burst } = limit;
  const { blockedUntil } = counter;
  const { at: now, remaining: room } = answer;
  const remaining = blockedUntil > now ? 0 : Math.max(0, room);
  const growsAt =
    remaining < burst && room <= remaining ? algorithm.fallsTo(counter, limit, burst - remaining - 1) : now;
  let readyAt = now;
  if (cost > burst || burst === 0) readyAt = Infinity;
  else if (cost > room) readyAt = cost === remaining + 1 ? growsAt : algorithm.fallsTo(counter, limit, burst - cost);
  answer.remaining = remaining;
  answer.resetMs = Math.max(growsAt, blockedUntil) - now;
  answer.retryAfterMs = Math.max(readyAt, blockedUntil) - now;
  answer.allowed = answer.retryAfterMs === 0;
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
  const algorithm = algorithmOf(limit.strategy);
  advance(algorithm, counter, limit, now);
  if (chargedAt !== undefined && cost > 0 && record !== undefined) liftBlock(counter, record, limit, chargedAt);
  const hasLapsed = chargedAt !== undefined && chargedAt + limit.windowMs <= now;
  if (hasLapsed || cost === 0 || counter.used === 0 || limit.limit === 0) return;
  algorithm.refund(counter, limit, cost, chargedAt);
  if (counter.used === 0) counter.expiresAt = 0;
}

function advance(algorithm: Algorithm, counter: Counter, limit: Limit, now: number): void {
  if (counter.expiresAt > now) algorithm.advance(counter, limit, now);
  else lapse(counter, now);
}

function lapse(counter: Counter, now: number): void {
  counter.used = 0;
  counter.stamp = now;
  counter.expiresAt = 0;
  if (counter.blockedUntil === OVERDRAWN) counter.blockedUntil = 0;
  counter.hits.clear();
}

// Comparing names is several times quicker than looking one up in a table.
function algorithmOf(strategy: Strategy): Algorithm {
  if (strategy === "sliding-window") return slidingWindow;
  if (strategy === "fixed-window") return fixedWindow;
  if (strategy === "elastic-window") return elasticWindow;
  return strategy === "calendar" ? calendar : bucket;
}
