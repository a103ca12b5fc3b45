import type { BoundRule } from "../charge.ts";
import { describeRule, type ParsedRule, type Rules } from "../rules.ts";
import type { AppLimiter } from "./app-limiter.ts";
import { AppRules } from "./app-rules.ts";
import type { Changes } from "./changes.ts";
import type { RouteLimits } from "./route-limits.ts";
import type { RuleList } from "./rule-list.ts";

/** All that bears on one route. An update replaces the route's own rules. */
export class RouteRules<Req> extends AppRules<Req> {
  readonly #route: RouteLimits<Req>;
  readonly #own: RuleList<Req>;

  constructor(limiter: AppLimiter<Req>, changes: Changes<Req>, route: RouteLimits<Req>, own: RuleList<Req>) {
    super(limiter, changes, route.scope);
    this.#route = route;
    this.#own = own;
  }

  written(): BoundRule<Req>[] {
    return this.#route.fixedRules();
  }

  bind(rules: readonly ParsedRule<Req>[]): BoundRule<Req>[] {
    const written = this.written();
    const planned = this.#route.asPlanned(rules);
    return rules.flatMap((rule, index) => {
      const twins = written.filter((bound) => isSameRule(bound.rule, rule));
      if (twins.length > 0) return twins;
      if (planned) return planned[index] ?? [];
      throw new Error(`${this.subject} has no rule of ${describeRule(rule)}. Give the rule as the route has it.`);
    });
  }

  update(rules: Rules<Req>): void {
    const own = this.#own;
    if (own.plan) throw new Error(`A plan picks the limits of ${this.subject}. Change what the plan returns.`);
    this.changes.replaceRules(new Map([[own, own.parse(rules, own.rules)]]));
  }

  protected isPlanned(): boolean {
    return this.#route.lists.some(({ plan }) => plan);
  }
}

/** Whether `named` describes a written rule. It may leave out the rule's functions. */
function isSameRule<Req>(written: ParsedRule<Req>, named: ParsedRule<Req>): boolean {
  const terms = ["limit", "windowMs", "strategy"] as const;
  const options = ["scope", "group", "shadow", "key", "cost", "count"] as const;
  return (
    terms.every((name) => written[name] === named[name]) &&
    options.every((name) => named[name] === undefined || written[name] === named[name])
  );
}
