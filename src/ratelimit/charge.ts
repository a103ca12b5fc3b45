import { type Decision, plainDecision } from "./decision.ts";
import type { ParsedRule, RuleDecision } from "./rules.ts";
import type { Limit } from "./store.ts";
import { suffixOf } from "./suffix.ts";

/** Addresses and the keys that an app makes up have counters of their own, so that one cannot pose as the other. */
export type KeyKind = "address" | "key";

/** A rule in its scope, with the limit that a store gets for each kind of key. */
export interface BoundRule<Req = unknown> extends Readonly<Record<KeyKind, Limit>> {
  readonly rule: ParsedRule<Req>;
  readonly scope: string;
}

/** What one atomic step asks of a store. The three lists run in parallel. */
export interface Charge<Req = unknown> {
  readonly kind: KeyKind;
  readonly rules: BoundRule<Req>[];
  readonly limits: Limit[];
  readonly costs: number[];
}

/**
 * Puts the rules that name no scope in `defaultScope`. A suffix says what each counts, so that "20 logins a minute"
 * and "5 failed logins a minute" stay apart, under the same names in any order.
 */
export function bindRules<Req>(rules: readonly ParsedRule<Req>[], defaultScope: string): BoundRule<Req>[] {
  return rules.map((rule) => {
    if (rule.scope !== undefined) return bind(rule, rule.scope, "");
    return bind(rule, defaultScope, suffixOf(rule, rules));
  });
}

function bind<Req>(rule: ParsedRule<Req>, scope: string, suffix: string): BoundRule<Req> {
  const { strategy, windowMs, limit, blockMs } = rule;
  const burst = limit === 0 ? 0 : (rule.burst ?? limit);
  // Stores keep these names, so their form must never change.
  const limitFor = (kind: KeyKind): Limit => {
    return { name: `${kind}:${strategy}:${windowMs}:${scope}${suffix}`, strategy, windowMs, limit, burst, blockMs };
  };
  return { rule, scope, address: limitFor("address"), key: limitFor("key") };
}

/** The charge for rules whose costs are known without a request. */
export function chargeFor<Req>(rules: readonly BoundRule<Req>[], kind: KeyKind): Charge<Req> {
  const charge: Charge<Req> = { kind, rules: [], limits: [], costs: [] };
  for (const bound of rules) {
    const { cost } = bound.rule;
    addToCharge(charge, bound, typeof cost === "number" ? Math.ceil(cost) : 1);
  }
  return charge;
}

/** Rules that meet in one counter charge it once, and the stricter stands for both. */
export function addToCharge<Req>(charge: Charge<Req>, bound: BoundRule<Req>, cost: number): void {
  const { rules, limits, costs } = charge;
  const limit = bound[charge.kind];
  if (limit.limit === Infinity) return;
  const found = limits.findIndex(({ name }) => name === limit.name);
  const index = found === -1 ? limits.length : found;
  const twin = limits[index];
  costs[index] = Math.max(cost, costs[index] ?? 0);
  if (twin && (twin.burst - limit.burst || twin.limit - limit.limit || limit.blockMs - twin.blockMs) <= 0) return;
  rules[index] = bound;
  limits[index] = limit;
}

export function withRule<Req>(decision: Decision, { rule, scope }: BoundRule<Req>): RuleDecision {
  const { strategy, limit, windowMs } = rule;
  return { ...plainDecision(decision), rule: { scope, strategy, limit, per: windowMs / 1000 } };
}
