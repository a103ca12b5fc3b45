import type { MaybePromise } from "../support/maybe-promise.ts";
import type { Charge } from "./charge.ts";
import type { GuardedStore } from "./guarded-store.ts";
import type { Caller } from "./keys.ts";
import type { Observers } from "./observers.ts";
import type { Rules } from "./rules.ts";
import type { StatsWindows } from "./stats.ts";
import type { Limit } from "./store.ts";

/** What a `RateLimiter` works on: rules of its own, or some of an app's. */
export abstract class RuleSource<Req> {
  abstract readonly store: GuardedStore;
  abstract readonly observers: Observers;
  /** Its name in the statistics. */
  abstract readonly subject: string;

  /** Whom a key stands for. */
  abstract callerOf(key: string | { readonly address: string }): Caller;
  /** What one hit is charged. */
  abstract chargesFor(caller: Caller): readonly Charge<Req>[];
  /** Every limit that may bear on the caller, or on anyone. */
  abstract limitsOf(caller: Caller | undefined): Limit[];
  abstract update(rules: Rules<Req>): void;

  reset(caller: Caller | undefined): MaybePromise<boolean> {
    const limits = this.limitsOf(caller);
    return limits.length === 0 || this.store.reset(caller?.key, limits);
  }

  setStatsWindows(windows: StatsWindows): void {
    this.observers.stats.setWindows(this.subject, windows);
  }
}

/** The rules' counters for one kind of key or for both, each once. */
export function distinctLimits(rules: readonly Record<Caller["kind"], Limit>[], caller: Caller | undefined): Limit[] {
  const limits = rules.flatMap((bound) => (caller ? bound[caller.kind] : [bound.key, bound.address]));
  return [...new Map(limits.map((limit) => [limit.name, limit])).values()];
}
