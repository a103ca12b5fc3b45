import { andThen, type MaybePromise } from "../../support/maybe-promise.ts";
import { type BoundRule, bindRules, isInScope } from "../charge.ts";
import type { Caller } from "../keys.ts";
import { distinctLimits } from "../rule-source.ts";
import type { ParsedRule, Rules } from "../rules.ts";
import type { Limit } from "../store.ts";
import { AppRules } from "./app-rules.ts";

/** Every rule that names one scope. */
export class ScopeRules<Req> extends AppRules<Req> {
  written(): BoundRule<Req>[] {
    return this.changes
      .routes()
      .flatMap((route) => route.fixedRules())
      .filter(({ rule }) => rule.scope === this.subject);
  }

  // A plan's whole list will do, and so will rules that name no scope at all.
  bind(rules: readonly ParsedRule<Req>[]): BoundRule<Req>[] {
    const scope = this.subject;
    const isScoped = rules.some((rule) => rule.scope !== undefined);
    const own = isScoped ? rules.filter((rule) => rule.scope === scope) : rules.map((rule) => ({ ...rule, scope }));
    return bindRules(own, scope);
  }

  // The store knows which counters a key has, whatever plan made them.
  override reset(caller: Caller | undefined): MaybePromise<boolean> {
    const { store, subject } = this;
    if (!this.limiter.isEnabled || !caller || !this.mayHideRules() || !store.inner.namesOf) return super.reset(caller);
    return andThen(store.namesOf(caller.key), (names) => {
      const stored = (names ?? []).filter((name) => isInScope(name, caller.kind, subject)).map(limitNamed);
      const limits = [...distinctLimits(this.knownRules(caller), caller), ...stored];
      if (limits.length === 0 && names !== undefined) throw this.noRuleKnown();
      return limits.length > 0 && store.reset(caller.key, limits);
    });
  }

  update(rules: Rules<Req>): void {
    const scope = this.subject;
    const includes = (rule: ParsedRule<Req>): boolean => rule.scope === scope;
    const lists = [...new Set(this.changes.routes().flatMap((route) => route.lists))].filter((it) =>
      it.rules.some(includes),
    );
    if (lists.length === 0) throw new Error(`Only a plan names the scope "${scope}". Change what the plan returns.`);
    const changes = lists.map((list) => {
      const fresh = list.parse(rules, list.rules.filter(includes)).map((rule) => ({ ...rule, scope }));
      if (fresh.length === 0)
        throw new Error(`The scope "${scope}" needs a rule. To lift it, give the limit Infinity.`);
      return [list, [...list.rules.filter((rule) => !includes(rule)), ...fresh]] as const;
    });
    this.changes.replaceRules(new Map(changes));
  }

  protected isPlanned(): boolean {
    return this.limiter.picks.all(this.subject).length > 0 || this.written().length === 0;
  }
}

/** A reset goes by the name alone. */
function limitNamed(name: string): Limit {
  return { name, strategy: "fixed-window", windowMs: 1, limit: 0, burst: 0, blockMs: 0 };
}
