import { addressKey } from "../../http/address.ts";
import type { MaybePromise } from "../../support/maybe-promise.ts";
import { type BoundRule, type Charge, chargesFor } from "../charge.ts";
import type { GuardedStore } from "../guarded-store.ts";
import type { Caller } from "../keys.ts";
import type { Observers } from "../observers.ts";
import { distinctLimits, RuleSource } from "../rule-source.ts";
import type { ParsedRule } from "../rules.ts";
import type { StatsWindows } from "../stats.ts";
import type { Limit } from "../store.ts";
import { MemoryStore } from "../stores/memory/store.ts";
import type { AppLimiter } from "./app-limiter.ts";
import type { Changes } from "./changes.ts";
import { termsOf } from "./plan-picks.ts";

/** The rules of an app that `app.limiter()` works on. They are looked up on each use, as routes may still be added. */
export abstract class AppRules<Req> extends RuleSource<Req> {
  readonly store: GuardedStore;
  readonly observers: Observers;
  /** The scope or the route, as the statistics name it. */
  readonly subject: string;
  protected readonly limiter: AppLimiter<Req>;
  protected readonly changes: Changes<Req>;

  constructor(limiter: AppLimiter<Req>, changes: Changes<Req>, subject: string) {
    super();
    this.store = limiter.store;
    this.observers = limiter.observers;
    this.subject = subject;
    this.limiter = limiter;
    this.changes = changes;
  }

  /** The rules that are written down. */
  abstract written(): BoundRule<Req>[];
  /** The counters that these rules have here, whether a plan picks them or they are written down. */
  abstract bind(rules: readonly ParsedRule<Req>[]): BoundRule<Req>[];

  callerOf(key: string | { readonly address: string }): Caller {
    const { options, adapter } = this.limiter;
    if (typeof key === "string" && this.takesTextAsKey()) {
      return { kind: "key", key: this.limiter.callerKey(key, adapter.currentClient?.()) ?? key };
    }
    return { kind: "address", key: addressKey(typeof key === "string" ? key : key.address, options.ipv6Prefix) };
  }

  chargesFor(caller: Caller): readonly Charge<Req>[] {
    if (!this.limiter.isEnabled) return [];
    const written = this.written();
    const picked = this.limiter.picks.latest(this.subject, caller) ?? (written.length > 0 ? [] : this.#guess());
    // A rule without a key function never sees a key, unless `identify` gives it one.
    const counts = ({ rule }: BoundRule<Req>): boolean =>
      rule.group === undefined &&
      (caller.kind === "address" || (rule.key ?? this.limiter.options.identify) !== undefined);
    return chargesFor([...written, ...picked].filter(counts), caller.kind);
  }

  limitsOf(caller: Caller | undefined): Limit[] {
    const rules = this.knownRules(caller);
    if (rules.length === 0) throw this.noRuleKnown();
    return distinctLimits(rules, caller);
  }

  override reset(caller: Caller | undefined): MaybePromise<boolean> {
    if (!this.limiter.isEnabled) return true;
    if (caller && this.mayHideRules() && !this.limiter.picks.latest(this.subject, caller)) throw this.cannotKnow();
    return super.reset(caller);
  }

  override setStatsWindows(windows: StatsWindows): void {
    this.changes.setStatsWindows(this.subject, windows);
  }

  /** Whether a plan may have picked rules that this process has not seen. */
  protected mayHideRules(): boolean {
    return !(this.store.inner instanceof MemoryStore) && this.isPlanned();
  }

  protected abstract isPlanned(): boolean;

  protected takesTextAsKey(): boolean {
    const rules = this.knownRules(undefined);
    return this.limiter.options.identify !== undefined || rules.length === 0 || rules.some(({ rule }) => rule.key);
  }

  protected knownRules(caller: Caller | undefined): BoundRule<Req>[] {
    const { picks } = this.limiter;
    return [
      ...this.written(),
      ...picks.all(this.subject).flat(),
      ...((caller && picks.latest(this.subject, caller)) ?? []),
    ];
  }

  protected noRuleKnown(): Error {
    return new Error(
      `No rule is known for "${this.subject}": none is written down, and no plan has picked one in this process. ` +
        "Check the name, or name the rules too: app.limiter(name, rules).",
    );
  }

  protected cannotKnow(): Error {
    return new Error(
      `A plan picks the rules of "${this.subject}", and this process has not seen what it picks for this key. ` +
        "Name the rules too: app.limiter(name, rules).",
    );
  }

  // For a caller who has not come here. In one process that means no count, so only the limit itself is in doubt.
  #guess(): readonly BoundRule<Req>[] {
    const picks = this.limiter.picks.all(this.subject);
    const latest = picks.at(-1);
    if (latest === undefined) throw this.noRuleKnown();
    const terms = new Set(picks.map((rules) => rules.map(termsOf).join()));
    if (terms.size > 1 || this.mayHideRules()) throw this.cannotKnow();
    this.limiter.warnOnce(`app.limiter("${this.subject}") took another caller's plan for a key that it has not seen`, {
      advice: "Name the rules too: app.limiter(name, rules).",
    });
    return latest;
  }
}
