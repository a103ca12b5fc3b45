import { type BoundRule, type Charge, chargeFor, type KeyKind } from "../charge.ts";
import type { ParsedRule, Rules } from "../rules.ts";
import type { AppLimiter } from "./app-limiter.ts";
import type { RouteLimits } from "./route-limits.ts";
import type { RuleList } from "./rule-list.ts";

/** The rules of an app that `app.limiter()` works on. They are looked up on each use, as routes may still be added. */
export abstract class AppRules<Req> {
  readonly limiter: AppLimiter<Req>;
  /** The scope or the route, as the statistics name it. */
  readonly subject: string;

  constructor(limiter: AppLimiter<Req>, subject: string) {
    this.limiter = limiter;
    this.subject = subject;
  }

  abstract update(rules: Rules<Req>): void;
  protected abstract routes(): readonly RouteLimits<Req>[];
  protected abstract includes(rule: ParsedRule<Req>): boolean;

  /** What a plain string stands for. */
  get plainKind(): KeyKind {
    const rules = this.#writtenAndPlanned();
    const isKeyed = this.limiter.options.identify !== undefined || rules.some(({ rule }) => rule.key !== undefined);
    return isKeyed || rules.length === 0 ? "key" : "address";
  }

  /** What one hit is charged. */
  chargeFor(kind: KeyKind): Charge<Req> {
    const written = this.#select((route) => route.fixedRules());
    const charged = written.length > 0 ? written : this.#known(this.#select((route) => route.plannedRules()));
    // A rule without a key function never sees a key, unless `identify` gives it one.
    const counts = ({ rule }: BoundRule<Req>): boolean =>
      rule.group === undefined && (kind === "address" || (rule.key ?? this.limiter.options.identify) !== undefined);
    return chargeFor(charged.filter(counts), kind);
  }

  /** Every rule that may have a counter. */
  allRules(): readonly BoundRule<Req>[] {
    return this.#known(this.#writtenAndPlanned());
  }

  #writtenAndPlanned(): BoundRule<Req>[] {
    return this.#select((route) => [...route.fixedRules(), ...route.plannedRules()]);
  }

  #select(rulesOf: (route: RouteLimits<Req>) => BoundRule<Req>[]): BoundRule<Req>[] {
    return this.routes()
      .flatMap(rulesOf)
      .filter(({ rule }) => this.includes(rule));
  }

  #known(rules: BoundRule<Req>[]): BoundRule<Req>[] {
    if (rules.length > 0) return rules;
    throw new Error(
      `No rule is known for "${this.subject}": none is written down, and no plan has picked one in this ` +
        "process. Check the name, or write the rule on a route or in the app's rateLimit option.",
    );
  }
}

/** Every rule that names one scope. */
export class ScopeRules<Req> extends AppRules<Req> {
  protected readonly routes: () => readonly RouteLimits<Req>[];

  constructor(limiter: AppLimiter<Req>, scope: string, routes: () => readonly RouteLimits<Req>[]) {
    super(limiter, scope);
    this.routes = routes;
  }

  update(rules: Rules<Req>): void {
    const scope = this.subject;
    const includes = (rule: ParsedRule<Req>): boolean => this.includes(rule);
    const lists = [...new Set(this.routes().flatMap((route) => route.lists))].filter((it) => it.rules.some(includes));
    if (lists.length === 0) throw new Error(`Only a plan names the scope "${scope}". Change what the plan returns.`);
    const changes = lists.map((list) => {
      const fresh = list.parse(rules, list.rules.filter(includes)).map((rule) => ({ ...rule, scope }));
      if (fresh.length === 0)
        throw new Error(`The scope "${scope}" needs a rule. To lift it, give the limit Infinity.`);
      return [list, [...list.rules.filter((rule) => !includes(rule)), ...fresh]] as const;
    });
    replaceRules(new Map(changes), this.routes());
  }

  protected includes(rule: ParsedRule<Req>): boolean {
    return rule.scope === this.subject;
  }
}

/** All that bears on one route. An update replaces the route's own rules. */
export class RouteRules<Req> extends AppRules<Req> {
  readonly #route: RouteLimits<Req>;
  readonly #own: RuleList<Req>;

  constructor(limiter: AppLimiter<Req>, route: RouteLimits<Req>, own: RuleList<Req>) {
    super(limiter, route.scope);
    this.#route = route;
    this.#own = own;
  }

  update(rules: Rules<Req>): void {
    const own = this.#own;
    if (own.plan) throw new Error(`A plan picks the limits of ${this.subject}. Change what the plan returns.`);
    replaceRules(new Map([[own, own.parse(rules, own.rules)]]), this.routes());
  }

  protected routes(): readonly RouteLimits<Req>[] {
    return [this.#route];
  }

  protected includes(): boolean {
    return true;
  }
}

// All is checked before anything is changed, so that a bad rule changes nothing.
function replaceRules<Req>(
  changes: ReadonlyMap<RuleList<Req>, readonly ParsedRule<Req>[]>,
  routes: readonly RouteLimits<Req>[],
): void {
  for (const route of routes) route.check(changes);
  for (const [list, rules] of changes) list.rules = rules;
  for (const route of routes) route.refresh();
}
