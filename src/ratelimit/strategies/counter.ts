import type { Limit } from "../store.ts";

/**
 * A block that is always past, which marks a counter that was charged beyond its limit. It tells a debt, which refuses
 * even a hit that costs nothing, from a count above a limit that was lowered, which does not.
 */
export const OVERDRAWN = -1;

/** One key's state under one limit. All zeros is a key that was never seen. Times are whole milliseconds. */
export interface Counter {
  /** What has been spent, in the strategy's own unit. */
  used: number;
  /** A time that the strategy keeps for itself. */
  stamp: number;
  /** When nothing that was spent counts any longer. */
  expiresAt: number;
  /** Zero until the key is first blocked or `OVERDRAWN`. */
  blockedUntil: number;
  /** Only the sliding window uses it. */
  readonly hits: HitLog;
}

/** Hits in order of time, the oldest at index 0. */
export interface HitLog {
  readonly length: number;
  timeAt(index: number): number;
  costAt(index: number): number;
  /** Replaces a hit, or adds one at index `length`. */
  set(index: number, time: number, cost: number): void;
  remove(index: number): void;
  clear(): void;
}

/** The arithmetic of one strategy. The Redis script mirrors it. */
export interface Algorithm {
  /** Takes off what the passing of time has freed in a counter that has not expired. */
  advance(counter: Counter, limit: Limit, now: number): void;
  /** What is spent, in whole units of cost. */
  spent(counter: Counter, limit: Limit): number;
  /** When no more than `target` will be spent. More is spent now. */
  fallsTo(counter: Counter, limit: Limit, target: number): number;
  charge(counter: Counter, limit: Limit, cost: number, now: number): void;
  refund(counter: Counter, limit: Limit, cost: number, chargedAt: number | undefined): void;
}
