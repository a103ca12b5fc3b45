import { addressKey } from "../http/address.ts";
import { consoleLogger } from "../observe/logger.ts";
import { type BoundRule, bindRules, type Charge, chargesFor } from "./charge.ts";
import { GuardedStore } from "./guarded-store.ts";
import type { Caller, KeyKind } from "./keys.ts";
import type { RateLimiterOptions } from "./limiter.ts";
import { Observers } from "./observers.ts";
import { distinctLimits, RuleSource } from "./rule-source.ts";
import { type ParsedRule, parseRules, type Rules } from "./rules.ts";
import { StatsRecorder } from "./stats.ts";
import type { Limit } from "./store.ts";
import { MemoryStore } from "./stores/memory/store.ts";

const WHERE = "new RateLimiter()";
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

/** The rules of a `RateLimiter` that stands alone. */
export class OwnRules<Req> extends RuleSource<Req> {
  readonly store: GuardedStore;
  readonly observers: Observers;
  readonly subject = "";
  readonly #scope: string | undefined;
  #rules: BoundRule<Req>[] = [];
  #charges: Record<KeyKind, Charge<Req>[]> = { key: [], address: [] };

  constructor(rules: Rules<Req>, options: RateLimiterOptions) {
    super();
    const { store = new MemoryStore(), scope, onStoreError, logger = CONSOLE } = options;
    checkScope(scope, WHERE);
    this.store = new GuardedStore(store, { onStoreError, logger });
    this.observers = new Observers(new StatsRecorder(options.stats, store), logger);
    this.#scope = scope ?? (store instanceof MemoryStore ? uniqueScope() : undefined);
    this.update(rules);
  }

  callerOf(key: string | { readonly address: string }): Caller {
    return typeof key === "string" ? { kind: "key", key } : { kind: "address", key: addressKey(key.address) };
  }

  chargesFor({ kind }: Pick<Caller, "kind">): readonly Charge<Req>[] {
    return this.#charges[kind];
  }

  limitsOf(caller: Caller | undefined): Limit[] {
    return distinctLimits(this.#rules, caller);
  }

  update(rules: Rules<Req>): void {
    const parsed = parseRules(rules, WHERE, { replaced: this.#rules.map(({ rule }) => rule), store: this.store.inner });
    for (const rule of parsed) this.#check(rule);
    this.#rules = bindRules(parsed, this.#scope ?? "");
    this.#charges = { key: chargesFor(this.#rules, "key"), address: chargesFor(this.#rules, "address") };
  }

  /** Whether any rule waits. */
  get waits(): boolean {
    return this.#rules.some(({ rule }) => rule.waitMs > 0);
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
