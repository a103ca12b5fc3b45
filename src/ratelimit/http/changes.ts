import type { MaybePromise } from "../../support/maybe-promise.ts";
import { peers } from "../../workers/assignment.ts";
import type { Channel } from "../../workers/peers.ts";
import { distinctLimits } from "../rule-source.ts";
import type { ParsedRule } from "../rules.ts";
import type { StatsWindows } from "../stats.ts";
import type { AppLimiter } from "./app-limiter.ts";
import type { RouteLimits } from "./route-limits.ts";
import type { RuleList } from "./rule-list.ts";

const FUNCTIONS = ["key", "cost", "count", "onLimited"] as const;

/** A rule whose functions are told by which of its list's original rules has each. */
interface TravellingRule {
  readonly values: ParsedRule<never>;
  readonly functions: readonly (readonly [option: (typeof FUNCTIONS)[number], original: number])[];
}

type Message =
  | { readonly kind: "rules"; readonly list: string; readonly rules: readonly TravellingRule[] }
  | { readonly kind: "stats"; readonly subject: string; readonly windows: StatsWindows };

/** Makes the changes to an app's limits that come while it runs, here and in the other workers. */
export class Changes<Req> {
  /** The limits of every route. */
  readonly routes: () => readonly RouteLimits<Req>[];
  readonly #limiter: AppLimiter<Req>;
  readonly #channel: Channel<Message> | undefined;

  constructor(limiter: AppLimiter<Req>, routes: () => readonly RouteLimits<Req>[]) {
    this.routes = routes;
    this.#limiter = limiter;
    this.#channel = peers()?.channel<Message>("limits", (message) => this.#receive(message));
  }

  replaceRules(changes: ReadonlyMap<RuleList<Req>, readonly ParsedRule<Req>[]>): void {
    this.#apply(changes);
    if (this.#channel === undefined) return;
    for (const [id, list] of this.#listsById()) {
      const rules = changes.get(list)?.map((rule) => packed(rule, list));
      if (rules === undefined || this.#channel.keep(`rules ${id}`, { kind: "rules", list: id, rules })) continue;
      const advice = "Write the function on the route, and update only the rule's other options.";
      this.#limiter.adapter.logger.warn({ advice }, "a rate limit's new function cannot reach the other workers");
    }
  }

  setStatsWindows(subject: string, windows: StatsWindows): void {
    this.#limiter.observers.stats.setWindows(subject, windows);
    this.#channel?.keep(`stats ${subject}`, { kind: "stats", subject, windows });
  }

  /** Forgets every count, block and statistic. False if the store is out. */
  resetAll(): MaybePromise<boolean> {
    const { store, observers, picks } = this.#limiter;
    const rules = this.routes().flatMap((route) => [...route.fixedRules(), ...picks.all(route.scope).flat()]);
    observers.stats.clear();
    return store.clear(distinctLimits(rules, undefined));
  }

  // All is checked before anything is changed, so that a bad rule changes nothing.
  #apply(changes: ReadonlyMap<RuleList<Req>, readonly ParsedRule<Req>[]>): void {
    const routes = this.routes();
    for (const route of routes) route.check(changes);
    for (const [list, rules] of changes) list.rules = rules;
    for (const route of routes) route.refresh();
  }

  #receive(message: Message): void {
    if (message.kind === "stats") this.#limiter.observers.stats.setWindows(message.subject, message.windows);
    else {
      const list = this.#listsById().get(message.list);
      if (list) this.#apply(new Map([[list, message.rules.map((rule) => unpacked(rule, list))]]));
    }
  }

  /** Every worker knows a list by the first route that it bears on. */
  #listsById(): Map<string, RuleList<Req>> {
    const ids = new Map<RuleList<Req>, string>();
    for (const { scope, lists } of this.routes()) {
      for (const [index, list] of lists.entries())
        if (!ids.has(list)) ids.set(list, `${scope} ${lists.length - index}`);
    }
    return new Map(Array.from(ids, ([list, id]) => [id, list]));
  }
}

// A new function stays among the values, which then cannot travel.
function packed<Req>(rule: ParsedRule<Req>, { original }: RuleList<Req>): TravellingRule {
  const functions = FUNCTIONS.filter((option) => typeof rule[option] === "function")
    .map((option) => [option, original.findIndex((it) => it[option] === rule[option])] as const)
    .filter(([, index]) => index !== -1);
  return { values: { ...rule, ...Object.fromEntries(functions.map(([option]) => [option, undefined])) }, functions };
}

function unpacked<Req>({ values, functions }: TravellingRule, { original }: RuleList<Req>): ParsedRule<Req> {
  const found = functions.map(([option, index]) => [option, original[index]?.[option]] as const);
  if (found.every(([, it]) => typeof it === "function"))
    return { ...values, ...Object.fromEntries(found) } as ParsedRule<Req>;
  throw new Error("An update of a rate limit refers to a function that this worker's code lacks. Make it again.");
}
