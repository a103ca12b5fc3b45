import { andThen, type MaybePromise, mapInOrder } from "../../support/maybe-promise.ts";
import { type BoundRule, bindRules, type Charge, chargesFor } from "../charge.ts";
import type { ParsedRule } from "../rules.ts";
import type { RuleList } from "./rule-list.ts";
import { rejectClashes } from "./rule-list.ts";

/** A list, and the scope of its rules that name none. */
export type ScopedList<Req> = readonly [list: RuleList<Req>, scope: string];

/** Rules kept in their lists, since a group stands in only for the rules beside it. */
export type BoundLists<Req> = readonly (readonly BoundRule<Req>[])[];

/** All the rules that meet in one kind of request, sorted into the two stages at which they are charged. */
export class RuleSet<Req> {
  readonly rules: readonly BoundRule<Req>[];
  readonly hasPlans: boolean;
  /** Whether any rule has to wait until the caller is known. */
  readonly hasLate: boolean;
  /** Whether any rule may give its charge back once the response is known. */
  readonly hasCount: boolean;
  readonly #early: readonly BoundRule<Req>[];
  readonly #late: BoundLists<Req>;
  readonly #hasMethods: boolean;
  readonly #earlyCharges: readonly Charge<Req>[];
  readonly #plans: readonly ScopedList<Req>[];

  constructor(lists: readonly ScopedList<Req>[], isIdentified: boolean) {
    const isEarly = ({ rule }: BoundRule<Req>): boolean =>
      !isIdentified && rule.key === undefined && typeof rule.cost !== "function";
    const bound = bindLists(lists);
    this.rules = bound.flat();
    this.#early = this.rules.filter(isEarly);
    this.#earlyCharges = chargesFor(this.#early, "address");
    this.#late = bound.map((list) => list.filter((it) => !isEarly(it))).filter((list) => list.length > 0);
    this.#hasMethods = this.rules.some(({ rule }) => rule.methods !== undefined);
    this.#plans = lists.filter(([list]) => list.plan !== undefined);
    this.hasPlans = this.#plans.length > 0;
    this.hasLate = this.hasPlans || this.#late.length > 0;
    this.hasCount = this.hasPlans || this.rules.some(({ rule }) => rule.count !== undefined);
  }

  /** What the client's address is charged before anything else is known. */
  earlyCharges(method: string): readonly Charge<Req>[] {
    return this.#hasMethods ? chargesFor(forMethod(this.#early, method), "address") : this.#earlyCharges;
  }

  /** The written rules that wait for the caller. */
  lateLists(method: string): BoundLists<Req> {
    return this.#hasMethods ? this.#late.map((list) => forMethod(list, method)) : this.#late;
  }

  /** The rules that the plans choose for this caller. */
  plannedLists(req: Req, method: string): MaybePromise<BoundLists<Req>> {
    const chosen = mapInOrder(this.#plans, ([list, scope], index) =>
      andThen(list.plan?.(req), (rules) => {
        if (rules === null) return [];
        // A plan that was not found must not pass for one without limits.
        if (rules === undefined)
          throw new TypeError(`The rate-limit plan of ${scope} gave undefined. Return rules, or null for no limit.`);
        return this.bindPlanned(list.parse(rules), index);
      }),
    );
    return andThen(chosen, (lists) => {
      const met = [this.rules, ...lists].map((list) => list.map(({ rule }) => rule));
      rejectClashes(met, "a route and its plan");
      return lists.map((list) => forMethod(list, method));
    });
  }

  /** `index` counts the plans from the innermost. */
  bindPlanned(rules: readonly ParsedRule<Req>[], index: number): BoundRule<Req>[] {
    return bindRules(rules, `${this.#plans[index]?.[1]}#plan${index === 0 ? "" : index + 1}`);
  }
}

/** Whether a rule holds for a caller: it is of the caller's group, or ungrouped in a list that has none for that. */
export function isForGroup<Req>(
  { rule }: BoundRule<Req>,
  list: readonly BoundRule<Req>[],
  group: string | undefined,
): boolean {
  if (rule.group !== undefined || group === undefined) return rule.group === group;
  // A rule on trial must not lift one that is in force.
  return !list.some((other) => other.rule.group === group && (rule.shadow || !other.rule.shadow));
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

function forMethod<Req>(rules: readonly BoundRule<Req>[], method: string): BoundRule<Req>[] {
  return rules.filter(({ rule }) => rule.methods?.includes(method) ?? true);
}
