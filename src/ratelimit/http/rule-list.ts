import { describeRule, type ParsedRule, parseRules, type Rules } from "../rules.ts";
import type { Plan, RateLimitOptions } from "./options.ts";

type AppWide<Req> = Pick<RateLimitOptions<Req>, "strategy" | "identify" | "store">;

/** One list of rules as it was written: a route's, a blueprint's, the default, or an entry of `paths`. */
export class RuleList<Req> {
  rules: readonly ParsedRule<Req>[];
  /** The rules as of start-up, which every worker has. */
  readonly original: readonly ParsedRule<Req>[];
  readonly plan: Plan<Req> | undefined;
  /** Each limit in words, as of start-up. */
  readonly summary: readonly string[];
  readonly #where: string;
  readonly #app: AppWide<Req>;

  /** A `twin` was made from the same option, and spares this list the parsing. */
  constructor(given: Rules<Req> | Plan<Req>, where: string, app: AppWide<Req>, twin?: ParsedList<Req>) {
    this.#where = where;
    this.#app = app;
    this.plan = typeof given === "function" ? given : undefined;
    this.rules = twin?.rules ?? (typeof given === "function" ? [] : this.parse(given));
    this.original = this.rules;
    this.summary = twin?.summary ?? (this.plan ? ["chosen for each caller"] : this.rules.map(describeRule));
  }

  parse(given: Rules<Req>, replaced: readonly ParsedRule<Req>[] = []): ParsedRule<Req>[] {
    const { strategy, store } = this.#app;
    // A store that a URL names is one of ours, which keep every kind of rule.
    const context = { strategy, replaced, store: typeof store === "object" ? store : undefined };
    const rules = parseRules(given, this.#where, context);
    rejectClashes([rules], this.#where);
    const group = rules.find((rule) => rule.group !== undefined)?.group;
    if (group === undefined || this.#app.identify !== undefined) return rules;
    throw new Error(
      `A rate limit of ${this.#where} is for the group "${group}", but nothing puts callers in groups. ` +
        "Give the option identify: (req) => ({ key, group }).",
    );
  }
}

export type ParsedList<Req> = Pick<RuleList<Req>, "rules" | "summary">;

/**
 * Takes the lists that bear on one request. Rules that meet in one counter charge it once, so if they differed in
 * `count`, the refund of one would undo the charge of the other.
 */
export function rejectClashes<Req>(lists: readonly (readonly ParsedRule<Req>[])[], where: string): void {
  for (const list of lists) {
    for (const rule of list) {
      if (rule.scope === undefined || rule.count === undefined) continue;
      const clashesIn = (others: readonly ParsedRule<Req>[]): boolean =>
        others.some((other) => other.count !== rule.count && mayMeet(rule, other, others === list));
      if (!lists.some(clashesIn)) continue;
      throw new TypeError(
        `Two rate limits of ${where} share the scope "${rule.scope}", a strategy and a window, and so one counter, ` +
          "but differ in `count`. Give one of them another scope, or both the same function.",
      );
    }
  }
}

// Keys do not keep rules apart, since any key may fall back to the address.
function mayMeet<Req>(a: ParsedRule<Req>, b: ParsedRule<Req>, inOneList: boolean): boolean {
  if (a.scope !== b.scope || a.strategy !== b.strategy || a.windowMs !== b.windowMs) return false;
  if (!a.shadow !== !b.shadow) return false;
  // A group stands in for the ungrouped rules of its own list only.
  const shareCallers = a.group === b.group || (!inOneList && (a.group === undefined || b.group === undefined));
  return shareCallers && (a.methods?.some((method) => b.methods?.includes(method) ?? true) ?? true);
}
