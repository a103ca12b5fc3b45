import { consoleLogger, type Logger } from "../observe/logger.ts";
import { rejectUnknownOptions } from "../support/suggest.ts";
import { BaseLimiter, type LimiterSource } from "./base-limiter.ts";
import { type BoundRule, bindRules, type Charge, chargeFor, type KeyKind } from "./charge.ts";
import type { Decision } from "./decision.ts";
import type { Duration } from "./duration.ts";
import { Ledger, type Meter, type StoreErrorPolicy } from "./ledger.ts";
import { type ParsedRule, parseRules, type Rules } from "./rules.ts";
import { Tally } from "./stats.ts";
import type { Store } from "./store.ts";
import { MemoryStore } from "./stores/memory/store.ts";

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
export class RateLimiter<S extends Store = MemoryStore, Req = unknown> extends BaseLimiter<S, Req> {
  constructor(rules: Rules<Req>, options: RateLimiterOptions<S> = {}) {
    super(new OwnRules(rules, options));
  }
}

class OwnRules<Req> implements LimiterSource<Req> {
  readonly ledger: Ledger;
  readonly tally: Tally | undefined;
  readonly subject = "";
  readonly plainKind = "key";
  readonly onDecision: RateLimiterOptions["onDecision"];
  meter: Meter | undefined;
  readonly #scope: string | undefined;
  #rules: BoundRule<Req>[] = [];
  #byKey: Charge<Req> | undefined;

  constructor(rules: Rules<Req>, options: RateLimiterOptions) {
    rejectUnknownOptions(options, OPTIONS, WHERE);
    const { store = new MemoryStore(), scope, onStoreError, onDecision, logger = CONSOLE } = options;
    checkScope(scope, WHERE);
    if (onDecision !== undefined && typeof onDecision !== "function") {
      throw new TypeError(`onDecision of ${WHERE} must be a function.`);
    }
    this.ledger = new Ledger(store, { onStoreError, logger });
    this.tally = Tally.over(options.stats, store);
    this.onDecision = onDecision;
    this.#scope = scope ?? (store instanceof MemoryStore ? uniqueScope() : undefined);
    this.update(rules);
  }

  chargeFor(kind: KeyKind): Charge<Req> {
    if (kind === "address") return chargeFor(this.#rules, kind);
    this.#byKey ??= chargeFor(this.#rules, kind);
    return this.#byKey;
  }

  allRules(): readonly BoundRule<Req>[] {
    return this.#rules;
  }

  update(rules: Rules<Req>): void {
    const parsed = parseRules(rules, WHERE, { replaced: this.#rules.map(({ rule }) => rule) });
    for (const rule of parsed) this.#check(rule);
    this.#rules = bindRules(parsed, this.#scope ?? "");
    this.#byKey = undefined;
    this.meter = this.tally || this.onDecision ? undefined : this.ledger.meterFor(this.chargeFor("key"));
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
}
