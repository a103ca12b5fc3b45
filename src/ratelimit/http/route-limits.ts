import type { BoundRule } from "../charge.ts";
import type { ParsedRule } from "../rules.ts";
import type { RuleList } from "./rule-list.ts";
import { rejectClashes } from "./rule-list.ts";
import { RuleSet, type ScopedList } from "./rule-set.ts";

/** What a route's limits are made of. */
export interface RouteLimitParts<Req> {
  /** Whether the app has `identify`. */
  readonly isIdentified: boolean;
  /** The scope of the rules that name none. */
  readonly scope: string;
  /** From the outermost blueprint's to the route's own. */
  readonly lists: readonly RuleList<Req>[];
  /** The entries of `paths` that may match, in order. */
  readonly entries: readonly PathEntry<Req>[];
  /** The app's default, for when no entry matches. */
  readonly otherwise: RuleList<Req> | undefined;
}

/** The limits of one route. Its rules are put together when first needed, and again after an update. */
export class RouteLimits<Req> {
  readonly scope: string;
  /** Each limit in words. Empty if there are none. */
  readonly summary: readonly string[];
  readonly #parts: RouteLimitParts<Req>;
  /** By the index of the entry that matched, plus one. */
  #ruleSets: (RuleSet<Req> | undefined)[] = [];

  constructor(parts: RouteLimitParts<Req>) {
    this.scope = parts.scope;
    this.#parts = parts;
    const summary = [...(parts.otherwise?.summary ?? [])];
    for (const { list, label } of parts.entries) summary.push(...list.summary.map((words) => `${words} on ${label}`));
    for (const list of parts.lists) summary.push(...list.summary);
    this.summary = summary;
    this.check();
  }

  /** Throws if its rules clash, or would with `changes` made. */
  check(changes?: ReadonlyMap<RuleList<Req>, RuleList<Req>["rules"]>): void {
    const { lists, entries, otherwise } = this.#parts;
    // A request meets one entry or the default, never two of them.
    for (const outer of [otherwise, ...entries.map(({ list }) => list)]) {
      const met = (outer ? [...lists, outer] : lists).map((list) => changes?.get(list) ?? list.rules);
      rejectClashes(met, this.scope);
    }
  }

  /** Every list that can bear on a request. */
  get lists(): RuleList<Req>[] {
    const { lists, entries, otherwise } = this.#parts;
    return [...(otherwise ? [otherwise] : []), ...entries.map(({ list }) => list), ...lists];
  }

  ruleSetFor(path: string): RuleSet<Req> {
    const { entries } = this.#parts;
    let matched = 0;
    for (let index = 0; index < entries.length && matched === 0; index++) {
      if (entries[index]?.matches(path)) matched = index + 1;
    }
    return this.#ruleSet(matched);
  }

  /** The rules that are written down, on any of its paths. */
  fixedRules(): BoundRule<Req>[] {
    return [undefined, ...this.#parts.entries].flatMap((_, matched) => this.#ruleSet(matched).rules);
  }

  /** Puts rules in the scope that they would have if its innermost plan picked them. Undefined if it has no plan. */
  asPlanned(rules: readonly ParsedRule<Req>[]): BoundRule<Req>[] | undefined {
    const ruleSets = [undefined, ...this.#parts.entries].map((_, matched) => this.#ruleSet(matched));
    return ruleSets.find(({ hasPlans }) => hasPlans)?.bindPlanned(rules, 0);
  }

  /** Call it when a list's rules have changed. */
  refresh(): void {
    this.#ruleSets = [];
  }

  #ruleSet(matched: number): RuleSet<Req> {
    return this.#ruleSets[matched] ?? this.#compose(matched);
  }

  #compose(matched: number): RuleSet<Req> {
    const { scope, lists, entries, otherwise } = this.#parts;
    const entry = entries[matched - 1];
    // The route's own come first, so that where counters must be numbered, theirs keep their numbers.
    const scoped = lists.toReversed().map((list): ScopedList<Req> => [list, scope]);
    if (entry) scoped.push([entry.list, `${scope} ${entry.label}`]);
    else if (otherwise) scoped.push([otherwise, scope]);
    const ruleSet = new RuleSet(scoped, this.#parts.isIdentified);
    this.#ruleSets[matched] = ruleSet;
    return ruleSet;
  }
}

/** One entry of the `paths` option. */
export class PathEntry<Req> {
  readonly label: string;
  readonly list: RuleList<Req>;
  /** A prefix ends in a slash, so that `/api` does not take in `/apiary`. */
  readonly #pattern: RegExp | string;

  constructor(pattern: RegExp | string, list: RuleList<Req>) {
    this.label = String(pattern);
    this.list = list;
    // With `g` or `y`, a RegExp would start each test where the last one ended.
    this.#pattern =
      typeof pattern === "string"
        ? pattern.replace(/\/?$/, "/")
        : new RegExp(pattern.source, pattern.flags.replace(/[gy]/g, ""));
  }

  matches(path: string): boolean {
    const pattern = this.#pattern;
    return typeof pattern === "string" ? `${path}/`.startsWith(pattern) : pattern.test(path);
  }

  /** Whether it may match some path that starts with `head`. */
  mayMatch(head: string): boolean {
    const pattern = this.#pattern;
    return typeof pattern !== "string" || pattern.startsWith(head) || head.startsWith(pattern);
  }
}
