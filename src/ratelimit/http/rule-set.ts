import { andThen, type MaybePromise, mapInOrder } from "../../support/maybe-promise.ts";
import { type BoundRule, bindRules, type Charge, chargeFor } from "../charge.ts";
import type { GuardedStore, Meter } from "../guarded-store.ts";
import type { ParsedRule } from "../rules.ts";
import type { RuleList } from "./rule-list.ts";
import { rejectClashes } from "./rule-list.ts";

/** A list, and the scope of its rules that name none. */
export type ScopedList<Req> = readonly [list: RuleList<Req>, scope: string];

/** The commonest case: one rule at a fixed cost, in memory. Nothing can call for a refund, so it needs no receipts. */
export interface LoneRule<Req> {
  readonly bound: BoundRule<Req>;
  readonly byAddress: Meter;
  readonly byKey: Meter;
}

/** What a rule set needs to know of its app. */
export interface RuleSetting {
  readonly isIdentified: boolean;
  /** For a lone rule's meters. Unset under `stats` or `onIdentifyError`, which need the general path. */
  readonly meterStore: GuardedStore | undefined;
}

/** Plans can make up any number of windows, and this many are remembered for `reset`. */
const MOST_PLANNED_COUNTERS = 256;

/** All the rules that meet in one kind of request, sorted into the two stages at which they are charged. */
export class RuleSet<Req> {
  readonly rules: readonly BoundRule<Req>[];
  /** Whether any rule has to wait until the caller is known. */
  readonly hasLate: boolean;
  /** Whether any rule may give its charge back once the response is known. */
  readonly hasCount: boolean;
  readonly lone: LoneRule<Req> | undefined;
  readonly #early: readonly BoundRule<Req>[];
  /** Made once, unless it depends on the method. */
  readonly #earlyCharge: Charge<Req> | undefined;
  /** Kept in their lists, since a group stands in only for the rules beside it. */
  readonly #late: readonly (readonly BoundRule<Req>[])[];
  readonly #plans: readonly ScopedList<Req>[];
  readonly #planned: Map<string, BoundRule<Req>>;

  /** `planned` collects the rules that plans choose. */
  constructor(
    lists: readonly ScopedList<Req>[],
    { isIdentified, meterStore }: RuleSetting,
    planned: Map<string, BoundRule<Req>>,
  ) {
    const isEarly = ({ rule }: BoundRule<Req>): boolean =>
      !isIdentified && rule.key === undefined && typeof rule.cost !== "function";
    const bound = bindLists(lists);
    this.rules = bound.flat();
    this.#early = this.rules.filter(isEarly);
    this.#earlyCharge = this.#early.some(({ rule }) => rule.methods) ? undefined : chargeFor(this.#early, "address");
    this.#late = bound.map((list) => list.filter((it) => !isEarly(it)));
    this.#plans = lists.filter(([list]) => list.plan !== undefined);
    this.#planned = planned;
    this.hasLate = this.#plans.length > 0 || this.#early.length < this.rules.length;
    this.hasCount = this.#plans.length > 0 || this.rules.some(({ rule }) => rule.count !== undefined);
    this.lone = meterStore && !this.hasCount && !isIdentified ? loneRuleAmong(this.rules, meterStore) : undefined;
  }

  /** What the client's address is charged before anything else is known. */
  earlyCharge(method: string): Charge<Req> {
    return (
      this.#earlyCharge ??
      chargeFor(
        this.#early.filter(({ rule }) => appliesTo(rule, method)),
        "address",
      )
    );
  }

  /** The lists of rules for this caller, with those that the plans choose. */
  lateLists(req: Req, method: string): MaybePromise<(readonly BoundRule<Req>[])[]> {
    const chosen = mapInOrder(this.#plans, ([list, scope], index) =>
      andThen(list.plan?.(req), (rules) => {
        if (rules === null) return [];
        // A plan that was not found must not pass for one without limits.
        if (rules === undefined)
          throw new TypeError(`The rate-limit plan of ${scope} gave undefined. Return rules, or null for no limit.`);
        return this.#remember(bindRules(list.parse(rules), `${scope}#plan${index === 0 ? "" : index + 1}`));
      }),
    );
    return andThen(chosen, (lists) => {
      if (lists.length > 0)
        rejectClashes(
          [this.rules, ...lists].map((list) => list.map(({ rule }) => rule)),
          "a route and its plan",
        );
      return [...this.#late, ...lists].map((list) => list.filter(({ rule }) => appliesTo(rule, method)));
    });
  }

  #remember(rules: BoundRule<Req>[]): BoundRule<Req>[] {
    for (const bound of rules) if (this.#planned.size < MOST_PLANNED_COUNTERS) this.#planned.set(bound.key.name, bound);
    return rules;
  }
}

/** A group's rules, or if it has none here, the ungrouped ones. */
export function rulesForGroup<Req>(list: readonly BoundRule<Req>[], group: string | undefined): BoundRule<Req>[] {
  const own = list.filter(({ rule }) => rule.group === group);
  return own.length > 0 ? own : list.filter(({ rule }) => rule.group === undefined);
}

function loneRuleAmong<Req>(rules: readonly BoundRule<Req>[], store: GuardedStore): LoneRule<Req> | undefined {
  const [bound, other] = rules;
  if (!bound || other || bound.rule.methods || typeof bound.rule.cost === "function") return undefined;
  const [byAddress, byKey] = [store.meterFor(chargeFor(rules, "address")), store.meterFor(chargeFor(rules, "key"))];
  return byAddress && byKey && { bound, byAddress, byKey };
}

// Lists with one scope are bound together, so that their rules are told apart where they need to be.
function bindLists<Req>(lists: readonly ScopedList<Req>[]): BoundRule<Req>[][] {
  const unclaimed = new Map<string, BoundRule<Req>[]>();
  return lists.map(([list, scope]) => {
    const bound =
      unclaimed.get(scope) ??
      bindRules(
        lists.flatMap(([{ rules }, other]) => (other === scope ? rules : [])),
        scope,
      );
    unclaimed.set(scope, bound);
    return bound.splice(0, list.rules.length);
  });
}

function appliesTo<Req>({ methods }: ParsedRule<Req>, method: string): boolean {
  return methods === undefined || methods.includes(method);
}
