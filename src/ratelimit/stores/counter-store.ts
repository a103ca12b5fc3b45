import type { Limit, Store, Verdict } from "../store.ts";
import { blockByHand, withRecords } from "../strategies/blocks.ts";
import type { Counter } from "../strategies/counter.ts";
import { decideAll, giveBack, timeFor } from "../strategies/decide.ts";

/**
 * @internal
 * Work on one key's counters, with no other effect, so that it can be run again. `date` is the Unix time, from a
 * store whose `now` is not.
 */
export type Step<T> = (counters: readonly Counter[], now: number, date?: number) => T;

/** A store that runs the strategies in this process. It has only to hold counters, and gets every ability from here. */
export abstract class CounterStore implements Store {
  readonly isAsync = false;
  readonly supports: NonNullable<Store["supports"]> = ["calendar", "growing-blocks"];

  abstract reset(key: string | undefined, limits: readonly Limit[]): void;
  abstract clear(): void;
  abstract close(): void;

  /**
   * @internal
   * Runs `step` atomically on a counter for each limit, and if `isWrite`, keeps what it changed. A step that
   * `onlyLowers` leaves a blank counter blank.
   */
  protected abstract withCounters<T>(
    key: string,
    limits: readonly Limit[],
    isWrite: boolean,
    step: Step<T>,
    onlyLowers?: boolean,
  ): T;

  consume(key: string, limits: readonly Limit[], costs: readonly number[]): Verdict[] {
    return this.withCounters(key, withRecords(limits, "consume"), true, (counters, now, date) =>
      decideAll("consume", counters, limits, costs, now, date),
    );
  }

  peek(key: string, limits: readonly Limit[], costs: readonly number[]): Verdict[] {
    return this.withCounters(key, limits, false, (counters, now, date) =>
      decideAll("peek", counters, limits, costs, now, date),
    );
  }

  charge(key: string, limits: readonly Limit[], costs: readonly number[]): Verdict[] {
    return this.withCounters(key, limits, true, (counters, now, date) =>
      decideAll("charge", counters, limits, costs, now, date),
    );
  }

  refund(key: string, limits: readonly Limit[], costs: readonly number[], chargedAt?: number): void {
    this.withCounters(key, withRecords(limits, "other"), true, refunding(limits, costs, chargedAt), true);
  }

  renew(key: string, limits: readonly Limit[], costs: readonly number[], chargedAt: number): Verdict[] {
    return this.withCounters(key, limits, true, (counters, now, date) => {
      refunding(limits, costs, chargedAt)(counters, now, date);
      return decideAll("charge", counters, limits, costs, now, date);
    });
  }

  block(key: string, limits: readonly Limit[], ms: number): void {
    this.withCounters(key, withRecords(limits, "other"), true, (counters, now, date = now) => {
      for (const [index, limit] of limits.entries()) {
        blockByHand(counters[index] as Counter, counters[limits.length + index], timeFor(limit, now, date) + ms);
      }
    });
  }

  /**
   * @internal
   * What a sliding window was charged in the last `ms` of it.
   */
  spentWithin(key: string, limit: Limit, ms: number): number {
    return this.withCounters(key, [limit], false, (counters, now) => {
      const { hits, expiresAt } = counters[0] as Counter;
      const since = now - Math.min(ms, limit.windowMs);
      let spent = 0;
      for (let index = expiresAt > now ? hits.length - 1 : -1; index >= 0 && hits.timeAt(index) > since; index--) {
        spent += hits.costAt(index);
      }
      return spent;
    });
  }
}

function refunding(limits: readonly Limit[], costs: readonly number[], chargedAt: number | undefined): Step<void> {
  return (counters, now, date = now) => {
    for (const [index, limit] of limits.entries()) {
      const [counter, record] = [counters[index] as Counter, counters[limits.length + index]];
      giveBack(counter, limit, costs[index] as number, timeFor(limit, now, date), chargedAt, record);
    }
  };
}
