import { addressKey } from "../http/address.ts";
import type { MaybePromise } from "../support/maybe-promise.ts";
import type { BoundRule, Charge, KeyKind } from "./charge.ts";
import { type Decision, indexOfTightest, plainDecision, UNLIMITED } from "./decision.ts";
import type { Ledger, Meter } from "./ledger.ts";
import { type Rules, wholeCost } from "./rules.ts";
import type { Caller, Stats, Tally } from "./stats.ts";
import type { Store, Verdict } from "./store.ts";
import type { Mode } from "./strategies/judge.ts";

/** Whom a limiter counts: any text or number, or a client's address, which is grouped as the addresses of requests are. */
export type Key = string | number | { readonly address: string };

/** A value from a synchronous store, and a promise of it from an asynchronous one. */
export type Answer<S extends Store, T> = boolean extends S["isAsync"]
  ? MaybePromise<T>
  : S["isAsync"] extends true
    ? Promise<T>
    : T;

/** What a limiter works on: rules of its own, or those behind an app's route or scope. */
export interface LimiterSource<Req> {
  readonly ledger: Ledger;
  readonly tally: Tally | undefined;
  /** Its name in the tally. */
  readonly subject: string;
  readonly ipv6Prefix?: number | undefined;
  /** What a plain string stands for. */
  readonly plainKind: KeyKind;
  readonly onDecision?: ((key: string, decision: Decision) => void) | undefined;
  /** Set where a decision is all there is to do, as nobody listens. */
  readonly meter?: Meter | undefined;
  /** What one hit is charged. */
  chargeFor(kind: KeyKind): Charge<Req>;
  /** Every rule that may have a counter. */
  allRules(): readonly BoundRule<Req>[];
  update(rules: Rules<Req>): void;
}

/** The methods of a `RateLimiter`, apart from where its rules come from. */
export class BaseLimiter<S extends Store, Req> {
  readonly #source: LimiterSource<Req>;
  readonly #isAsync: boolean;

  constructor(source: LimiterSource<Req>) {
    this.#source = source;
    this.#isAsync = source.ledger.store.isAsync;
  }

  /** Charges a hit to every rule, or to none if any refuses. `cost` defaults to each rule's own. */
  consume(key: Key, cost?: number): Answer<S, Decision> {
    const { meter } = this.#source;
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
      const charge = this.#source.chargeFor(kind);
      const costs = costsOf(charge, cost);
      if (costs.length > 0) return this.#source.ledger.refund(this.#textOf(key, kind), charge.limits, costs);
    });
  }

  /** Forgets the counts and blocks of one key, or with no argument, of all. False if the store is out. */
  reset(...which: [] | [key: Key]): Answer<S, boolean> {
    return this.#answer(() => {
      // `reset(user.id)` with an id that is missing must not reset everyone.
      const caller = which.length === 0 ? undefined : this.#callerOf(which[0]);
      const limits = this.#source
        .allRules()
        .flatMap((bound) => (caller ? bound[caller.kind] : [bound.key, bound.address]));
      const distinct = [...new Map(limits.map((limit) => [limit.name, limit])).values()];
      return distinct.length === 0 || this.#source.ledger.reset(caller?.key, distinct);
    });
  }

  /**
   * Replaces the rules, in this process. A changed limit keeps its count. Where one rule replaces one, it takes the
   * options that it leaves out, but for `burst`, from the old one. Otherwise the rules mean just what they say.
   */
  update(rules: Rules<Req>): void {
    this.#source.update(rules);
  }

  /** This process's recent decisions, for one key or in total. It needs the `stats` option. */
  stats(key?: Key): Stats {
    const { tally, subject } = this.#source;
    if (tally === undefined) throw new Error('Statistics are off. Give their window as an option: stats: "1 hour".');
    return tally.read(subject, key === undefined ? undefined : this.#callerOf(key));
  }

  #consumeAnywhere(key: Key, cost: number | undefined): MaybePromise<Decision> {
    return this.#isAsync ? this.#decideLater("consume", key, cost) : this.#decide("consume", key, cost);
  }

  #decide(mode: Mode, key: Key, cost: number | undefined): MaybePromise<Decision> {
    const kind = this.#kindOf(key);
    const text = this.#textOf(key, kind);
    const charge = this.#source.chargeFor(kind);
    const costs = costsOf(charge, cost);
    const verdicts = costs.length === 0 ? [] : this.#source.ledger.decide(mode, text, charge.limits, costs);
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
    const source = this.#source;
    source.tally?.record(source.subject, [{ kind, key }], decision.allowed);
    source.onDecision?.(key, decision);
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
    if (typeof key === "string") return this.#source.plainKind;
    if (typeof key === "number" && Number.isFinite(key)) return "key";
    if (typeof key === "object" && typeof key?.address === "string") return "address";
    throw new TypeError(`A limiter's key must be a string, a number or { address }, not ${Bun.inspect(key)}.`);
  }

  #textOf(key: Key, kind: KeyKind): string {
    const text = typeof key === "object" ? key.address : String(key);
    return kind === "address" ? addressKey(text, this.#source.ipv6Prefix) : text;
  }
}

function costsOf<Req>(charge: Charge<Req>, cost: number | undefined): readonly number[] {
  return cost === undefined ? charge.costs : new Array<number>(charge.costs.length).fill(wholeCost(cost));
}
