import { type BoundRule, type Charge, chargesFor } from "../charge.ts";
import type { Caller } from "../keys.ts";
import type { ParsedRule, Rules } from "../rules.ts";
import type { AppLimiter } from "./app-limiter.ts";
import { AppRules } from "./app-rules.ts";
import type { Changes } from "./changes.ts";
import { RuleList } from "./rule-list.ts";

/** Just the rules that were named with a scope or a route, so that nothing rests on what this process has seen. */
export class NamedRules<Req> extends AppRules<Req> {
  readonly #place: AppRules<Req>;
  readonly #rules: BoundRule<Req>[];

  constructor(limiter: AppLimiter<Req>, changes: Changes<Req>, place: AppRules<Req>, rules: Rules<Req>) {
    super(limiter, changes, place.subject);
    this.#place = place;
    if (typeof rules === "function")
      throw new TypeError("app.limiter() takes the rules that a plan picks, not the plan.");
    this.#rules = this.bind(new RuleList(rules, `app.limiter("${place.subject}")`, limiter.options).rules);
    if (this.#rules.length === 0)
      throw new Error(`None of these rules has the scope "${place.subject}". Check the name.`);
  }

  written(): BoundRule<Req>[] {
    return this.#rules;
  }

  bind(rules: readonly ParsedRule<Req>[]): BoundRule<Req>[] {
    return this.#place.bind(rules);
  }

  override chargesFor({ kind }: Caller): readonly Charge<Req>[] {
    return this.limiter.isEnabled ? chargesFor(this.#rules, kind) : [];
  }

  update(): void {
    throw new Error("This limiter was given its rules. To change the app's, use app.limiter(name).update(rules).");
  }

  protected isPlanned(): boolean {
    return false;
  }

  protected override knownRules(): BoundRule<Req>[] {
    return this.#rules;
  }

  // Rules may be named without their key functions.
  protected override takesTextAsKey(): boolean {
    const names = new Set(this.#rules.map(({ key }) => key.name));
    const twins = this.#place.written().filter(({ key }) => names.has(key.name));
    return this.limiter.options.identify !== undefined || twins.length === 0 || twins.some(({ rule }) => rule.key);
  }
}
