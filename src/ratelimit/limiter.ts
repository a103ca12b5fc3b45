import { type ParsedRule, parseRules, type Rule } from "./rules.ts";
import { type Counter, type Decision, MemoryStore } from "./stores/memory.ts";

/** Counts hits by key against one or more rules. */
export class RateLimiter {
  readonly #rules: readonly ParsedRule[];
  readonly #store: MemoryStore;

  constructor(rules: Rule | readonly Rule[], { store = new MemoryStore() }: { store?: MemoryStore } = {}) {
    this.#rules = parseRules(rules);
    this.#store = store;
  }

  /** Charges one hit, unless a rule refuses it. */
  consume(key: string): Decision {
    return this.#store.hit(this.#counters(key), true);
  }

  /** Whether one more hit would pass, and how many remain, without charging it. */
  peek(key: string): Decision {
    return this.#store.hit(this.#counters(key), false);
  }

  #counters(key: string): Counter[] {
    return this.#rules.map(({ limit, windowMs, scope }) => ({
      id: JSON.stringify([scope, windowMs, key]),
      limit,
      windowMs,
    }));
  }
}
