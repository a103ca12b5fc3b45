import { addressKey } from "../http/address.ts";
import { consoleLogger, type Logger } from "../observe/logger.ts";
import type { MaybePromise } from "../support/maybe-promise.ts";
import { rejectUnknownOptions } from "../support/suggest.ts";
import { type BoundRule, bindRules, type Charge, chargeFor, type KeyKind } from "./charge.ts";
import { type Decision, indexOfTightest, plainDecision, UNLIMITED } from "./decision.ts";
import type { Duration } from "./duration.ts";
import { GuardedStore, type Meter, type StoreErrorPolicy } from "./guarded-store.ts";
import { AppRules } from "./http/app-rules.ts";
import { type ParsedRule, parseRules, type Rules, wholeCost } from "./rules.ts";
import { type Caller, type Stats, StatsRecorder } from "./stats.ts";
import type { Store, Verdict } from "./store.ts";
import { MemoryStore } from "./stores/memory/store.ts";
import type { Mode } from "./strategies/decide.ts";

/** Whom a limiter counts: any text or number, or a client's address, which is grouped as the addresses of requests are. */
export type Key = string | number | { readonly address: string };

/** A value from a synchronous store, and a promise of it from an asynchronous one. */
export type Answer<S extends Store, T> = boolean extends S["isAsync"]
  ? MaybePromise<T>
  : S["isAsync"] extends true
    ? Promise<T>
    : T;

/** Options for a `RateLimiter`. */
export interface RateLimiterOptions<S extends Store = Store> {
  /** Defaults to a `MemoryStore` of the limiter's own. */
  store?: S;
  /** For the rules that name none. Limiters share counters only within a scope, and a shared store needs one. */
  scope?: string;
  /** Keeps statistics over this window. Off unless given. */
  stats?: Duration | false;
  /** Called after each `consume`. */
  onDecision?: (key: string, decision: Decision) => void;
  /** Defaults to `"fallback"`. With `"deny"`, `consume` and `peek` throw an `HttpError` with status 503. */
  onStoreError?: StoreErrorPolicy;
  /** Hears of the store's outages. Defaults to the console. */
  logger?: Logger;
}

const WHERE = "new RateLimiter()";
const OPTIONS = ["store", "scope", "stats", "onDecision", "onStoreError", "logger"];
const REQUEST_OPTIONS = ["key", "methods", "group", "count", "message", "onLimited"] as const;
const CONSOLE = consoleLogger("text");

let unnamedScopes = 0;

/** A scope that nothing else in this process has. */
export function uniqueScope(): string {
  return `(unnamed ${++unnamedScopes})`;
}

export function checkScope(scope: string | undefined, where: string): void {
  if (scope === undefined || (typeof scope === "string" && scope !== "")) return;
  throw new TypeError(`The scope of ${where} must be a string that is not empty.`);
}

/** Counts hits by key against stacked rules. It answers at once, or with promises where its store does. */
export class RateLimiter<S extends Store = MemoryStore, Req = unknown> {
  readonly #store: GuardedStore;
  readonly #isAsync: boolean;
  readonly #stats: StatsRecorder | undefined;
  /** Its name in the statistics. */
  readonly #subject: string = "";
  readonly #onDecision: RateLimiterOptions["onDecision"];
  readonly #scope: string | undefined;
  /** Set for `app.limiter()`, which works on an app's rules and has none of its own. */
  readonly #app: AppRules<Req> | undefined;
  #rules: BoundRule<Req>[] = [];
  #byKey: Charge<Req> | undefined;
  /** Set where a decision is all there is to do, as nobody listens. */
  #meter: Meter | undefined;

  /** @internal */
  constructor(rules: AppRules<Req>);
  constructor(rules: Rules<Req>, options?: RateLimiterOptions<S>);
  constructor(rules: Rules<Req> | AppRules<Req>, options: RateLimiterOptions<S> = {}) {
    if (rules instanceof AppRules) {
      this.#app = rules;
      this.#store = rules.limiter.store;
      this.#stats = rules.limiter.stats;
      this.#subject = rules.subject;
    } else {
      rejectUnknownOptions(options, OPTIONS, WHERE);
      const { store = new MemoryStore(), scope, onStoreError, onDecision, logger = CONSOLE } = options;
      checkScope(scope, WHERE);
      if (onDecision !== undefined && typeof onDecision !== "function") {
        throw new TypeError(`onDecision of ${WHERE} must be a function.`);
      }
      this.#store = new GuardedStore(store, { onStoreError, logger });
      this.#stats = StatsRecorder.over(options.stats, store);
      this.#onDecision = onDecision;
      this.#scope = scope ?? (store instanceof MemoryStore ? uniqueScope() : undefined);
      this.#replaceOwnRules(rules);
    }
    this.#isAsync = this.#store.inner.isAsync;
  }

  /** Charges a hit to every rule, or to none if any refuses. `cost` defaults to each rule's own. */
  consume(key: Key, cost?: number): Answer<S, Decision> {
    const meter = this.#meter;
    const isMetered = meter !== undefined && typeof key === "string";
    return (isMetered ? plainDecision(meter(key, cost)) : this.#consumeAnywhere(key, cost)) as Answer<S, Decision>;
  }

  /** Says whether a hit would pass, how long it would have to wait, and what is left now. It charges nothing. */
  peek(key: Key, cost?: number): Answer<S, Decision> {
    return this.#answer(() => this.#decide("peek", key, cost));
  }

  /** Gives back the latest charges, up to `cost`. A count never goes below zero. */
  refund(key: Key, cost?: number): Answer<S, void> {
    return this.#answer(() => {
      const kind = this.#kindOf(key);
      const charge = this.#chargeFor(kind);
      const costs = costsOf(charge, cost);
      if (costs.length > 0) return this.#store.refund(this.#textOf(key, kind), charge.limits, costs);
    });
  }

  /** Forgets the counts and blocks of one key, or with no argument, of all. False if the store is out. */
  reset(...which: [] | [key: Key]): Answer<S, boolean> {
    return this.#answer(() => {
      // `reset(user.id)` with an id that is missing must not reset everyone.
      const caller = which.length === 0 ? undefined : this.#callerOf(which[0]);
      const limits = (this.#app?.allRules() ?? this.#rules).flatMap((bound) =>
        caller ? bound[caller.kind] : [bound.key, bound.address],
      );
      const distinct = [...new Map(limits.map((limit) => [limit.name, limit])).values()];
      return distinct.length === 0 || this.#store.reset(caller?.key, distinct);
    });
  }

  /**
   * Replaces the rules, in this process. A changed limit keeps its count. Where one rule replaces one, it takes the
   * options that it leaves out, but for `burst`, from the old one. Otherwise the rules mean just what they say.
   */
  update(rules: Rules<Req>): void {
    if (this.#app) this.#app.update(rules);
    else this.#replaceOwnRules(rules);
  }

  /** This process's recent decisions, for one key or in total. It needs the `stats` option. */
  stats(key?: Key): Stats {
    if (this.#stats === undefined)
      throw new Error('Statistics are off. Give their window as an option: stats: "1 hour".');
    return this.#stats.read(this.#subject, key === undefined ? undefined : this.#callerOf(key));
  }

  #replaceOwnRules(rules: Rules<Req>): void {
    const parsed = parseRules(rules, WHERE, { replaced: this.#rules.map(({ rule }) => rule) });
    for (const rule of parsed) this.#check(rule);
    this.#rules = bindRules(parsed, this.#scope ?? "");
    this.#byKey = undefined;
    this.#meter = this.#stats || this.#onDecision ? undefined : this.#store.meterFor(this.#chargeFor("key"));
  }

  #check(rule: ParsedRule<Req>): void {
    const needsRequest = typeof rule.cost === "function" ? "cost" : REQUEST_OPTIONS.find((name) => rule[name]);
    if (needsRequest !== undefined) {
      throw new TypeError(
        `A rule's \`${needsRequest}\` works on requests, and a RateLimiter sees none. ` +
          "Pass the key and cost to consume(), or put the rule on a route or in withRateLimit().",
      );
    }
    if (rule.scope === undefined && this.#scope === undefined) {
      throw new TypeError(
        "A RateLimiter on a shared store needs a scope, by which other processes find its counters. " +
          'Give one: new RateLimiter(rules, { store, scope: "emails" }).',
      );
    }
  }

  #chargeFor(kind: KeyKind): Charge<Req> {
    if (this.#app) return this.#app.chargeFor(kind);
    if (kind === "address") return chargeFor(this.#rules, kind);
    this.#byKey ??= chargeFor(this.#rules, kind);
    return this.#byKey;
  }

  #consumeAnywhere(key: Key, cost: number | undefined): MaybePromise<Decision> {
    return this.#isAsync ? this.#decideLater("consume", key, cost) : this.#decide("consume", key, cost);
  }

  #decide(mode: Mode, key: Key, cost: number | undefined): MaybePromise<Decision> {
    const kind = this.#kindOf(key);
    const text = this.#textOf(key, kind);
    const charge = this.#chargeFor(kind);
    const costs = costsOf(charge, cost);
    const verdicts = costs.length === 0 ? [] : this.#store.decide(mode, text, charge.limits, costs);
    return verdicts instanceof Promise
      ? this.#concludeLater(mode, kind, text, verdicts)
      : this.#conclude(mode, kind, text, verdicts);
  }

  async #decideLater(mode: Mode, key: Key, cost: number | undefined): Promise<Decision> {
    return await this.#decide(mode, key, cost);
  }

  #conclude(mode: Mode, kind: KeyKind, key: string, verdicts: readonly Verdict[]): Decision {
    const decision = plainDecision(verdicts[indexOfTightest(verdicts)] ?? UNLIMITED);
    if (mode === "peek") return decision;
    this.#stats?.record(this.#subject, [{ kind, key }], decision.allowed);
    this.#onDecision?.(key, decision);
    return decision;
  }

  async #concludeLater(
    mode: Mode,
    kind: KeyKind,
    key: string,
    verdicts: Promise<readonly Verdict[]>,
  ): Promise<Decision> {
    return this.#conclude(mode, kind, key, await verdicts);
  }

  // An asynchronous store's limiter gives a promise even when it need not ask the store, and rejects rather than throws.
  #answer<T>(work: () => MaybePromise<T>): Answer<S, T> {
    return (this.#isAsync ? Promise.try(work) : work()) as Answer<S, T>;
  }

  #callerOf(key: Key): Caller {
    const kind = this.#kindOf(key);
    return { kind, key: this.#textOf(key, kind) };
  }

  #kindOf(key: Key): KeyKind {
    if (typeof key === "string") return this.#app?.plainKind ?? "key";
    if (typeof key === "number" && Number.isFinite(key)) return "key";
    if (typeof key === "object" && typeof key?.address === "string") return "address";
    throw new TypeError(`A limiter's key must be a string, a number or { address }, not ${Bun.inspect(key)}.`);
  }

  #textOf(key: Key, kind: KeyKind): string {
    const text = typeof key === "object" ? key.address : String(key);
    return kind === "address" ? addressKey(text, this.#app?.limiter.options.ipv6Prefix) : text;
  }
}

function costsOf<Req>(charge: Charge<Req>, cost: number | undefined): readonly number[] {
  return cost === undefined ? charge.costs : new Array<number>(charge.costs.length).fill(wholeCost(cost));
}
