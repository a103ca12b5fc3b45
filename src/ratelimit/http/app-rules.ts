import { addressKey } from "../../http/address.ts";
import { andThen, type MaybePromise } from "../../support/maybe-promise.ts";
import { type BoundRule, bindRules, type Charge, chargesFor, isInScope } from "../charge.ts";
import type { GuardedStore } from "../guarded-store.ts";
import type { Caller } from "../keys.ts";
import type { Observers } from "../observers.ts";
import { distinctLimits, RuleSource } from "../rule-source.ts";
import { describeRule, type ParsedRule, type Rules } from "../rules.ts";
import type { StatsWindows } from "../stats.ts";
import type { Limit } from "../store.ts";
import { MemoryStore } from "../stores/memory/store.ts";
import type { AppLimiter } from "./app-limiter.ts";
import type { Changes } from "./changes.ts";
import { termsOf } from "./plan-picks.ts";
import type { RouteLimits } from "./route-limits.ts";
import { RuleList } from "./rule-list.ts";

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

/** Every rule that names one scope. */
export class ScopeRules<Req> extends AppRules<Req> {
  written(): BoundRule<Req>[] {
    return this.changes
      .routes()
      .flatMap((route) => route.fixedRules())
      .filter(({ rule }) => rule.scope === this.subject);
  }

  // A plan's whole list will do, and so will rules that name no scope at all.
  bind(rules: readonly ParsedRule<Req>[]): BoundRule<Req>[] {
    const scope = this.subject;
    const isScoped = rules.some((rule) => rule.scope !== undefined);
    const own = isScoped ? rules.filter((rule) => rule.scope === scope) : rules.map((rule) => ({ ...rule, scope }));
    return bindRules(own, scope);
  }

  // The store knows which counters a key has, whatever plan made them.
  override reset(caller: Caller | undefined): MaybePromise<boolean> {
    const { store, subject } = this;
    if (!this.limiter.isEnabled || !caller || !this.mayHideRules() || !store.inner.namesOf) return super.reset(caller);
    return andThen(store.namesOf(caller.key), (names) => {
      const stored = (names ?? []).filter((name) => isInScope(name, caller.kind, subject)).map(limitNamed);
      const limits = [...distinctLimits(this.knownRules(caller), caller), ...stored];
      if (limits.length === 0 && names !== undefined) throw this.noRuleKnown();
      return limits.length > 0 && store.reset(caller.key, limits);
    });
  }

  update(rules: Rules<Req>): void {
    const scope = this.subject;
    const includes = (rule: ParsedRule<Req>): boolean => rule.scope === scope;
    const lists = [...new Set(this.changes.routes().flatMap((route) => route.lists))].filter((it) =>
      it.rules.some(includes),
    );
    if (lists.length === 0) throw new Error(`Only a plan names the scope "${scope}". Change what the plan returns.`);
    const changes = lists.map((list) => {
      const fresh = list.parse(rules, list.rules.filter(includes)).map((rule) => ({ ...rule, scope }));
      if (fresh.length === 0)
        throw new Error(`The scope "${scope}" needs a rule. To lift it, give the limit Infinity.`);
      return [list, [...list.rules.filter((rule) => !includes(rule)), ...fresh]] as const;
    });
    this.changes.replaceRules(new Map(changes));
  }

  protected isPlanned(): boolean {
    return this.limiter.picks.all(this.subject).length > 0 || this.written().length === 0;
  }
}

/** All that bears on one route. An update replaces the route's own rules. */
export class RouteRules<Req> extends AppRules<Req> {
  readonly #route: RouteLimits<Req>;
  readonly #own: RuleList<Req>;

  constructor(limiter: AppLimiter<Req>, changes: Changes<Req>, route: RouteLimits<Req>, own: RuleList<Req>) {
    super(limiter, changes, route.scope);
    this.#route = route;
    this.#own = own;
  }

  written(): BoundRule<Req>[] {
    return this.#route.fixedRules();
  }

  bind(rules: readonly ParsedRule<Req>[]): BoundRule<Req>[] {
    const written = this.written();
    const planned = this.#route.asPlanned(rules);
    return rules.flatMap((rule, index) => {
      const twins = written.filter((bound) => isSameRule(bound.rule, rule));
      if (twins.length > 0) return twins;
      if (planned) return planned[index] ?? [];
      throw new Error(`${this.subject} has no rule of ${describeRule(rule)}. Give the rule as the route has it.`);
    });
  }

  update(rules: Rules<Req>): void {
    const own = this.#own;
    if (own.plan) throw new Error(`A plan picks the limits of ${this.subject}. Change what the plan returns.`);
    this.changes.replaceRules(new Map([[own, own.parse(rules, own.rules)]]));
  }

  protected isPlanned(): boolean {
    return this.#route.lists.some(({ plan }) => plan);
  }
}

/** Just the rules that were named with a scope or a route, so that nothing rests on what this process has seen. */
export class NamedRules<Req> extends AppRules<Req> {
  readonly #place: AppRules<Req>;
  readonly #rules: BoundRule<Req>[];

  constructor(limiter: AppLimiter<Req>, changes: Changes<Req>, place: AppRules<Req>, rules: Rules<Req>) {
    super(limiter, changes, place.subject);
    this.#place = place;
    if (typeof rules === "function")
      throw new TypeError("app.limiter() takes the rules that a plan picks, not the plan.");
    this.#rules = this.bind(new RuleList(rules, `app.limiter("${place.subject}")`, limiter.options).rules);
    if (this.#rules.length === 0)
      throw new Error(`None of these rules has the scope "${place.subject}". Check the name.`);
  }

  written(): BoundRule<Req>[] {
    return this.#rules;
  }

  bind(rules: readonly ParsedRule<Req>[]): BoundRule<Req>[] {
    return this.#place.bind(rules);
  }

  override chargesFor({ kind }: Caller): readonly Charge<Req>[] {
    return this.limiter.isEnabled ? chargesFor(this.#rules, kind) : [];
  }

  update(): void {
    throw new Error("This limiter was given its rules. To change the app's, use app.limiter(name).update(rules).");
  }

  protected isPlanned(): boolean {
    return false;
  }

  protected override knownRules(): BoundRule<Req>[] {
    return this.#rules;
  }

  // Rules may be named without their key functions.
  protected override takesTextAsKey(): boolean {
    const names = new Set(this.#rules.map(({ key }) => key.name));
    const twins = this.#place.written().filter(({ key }) => names.has(key.name));
    return this.limiter.options.identify !== undefined || twins.length === 0 || twins.some(({ rule }) => rule.key);
  }
}

/** Whether `named` describes a written rule. It may leave out the rule's functions. */
function isSameRule<Req>(written: ParsedRule<Req>, named: ParsedRule<Req>): boolean {
  const terms = ["limit", "windowMs", "strategy"] as const;
  const options = ["scope", "group", "shadow", "key", "cost", "count"] as const;
  return (
    terms.every((name) => written[name] === named[name]) &&
    options.every((name) => named[name] === undefined || written[name] === named[name])
  );
}

/** A reset goes by the name alone. */
function limitNamed(name: string): Limit {
  return { name, strategy: "fixed-window", windowMs: 1, limit: 0, burst: 0, blockMs: 0 };
}
