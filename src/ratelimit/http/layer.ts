import { describeRule, type ParsedRule, parseRules, type Rules } from "../rules.ts";
import { rejectClashes } from "./clashes.ts";
import type { Plan, RateLimitOptions } from "./options.ts";

type AppWide<Req> = Pick<RateLimitOptions<Req>, "strategy" | "identify">;

/** One list of rules as it was written: a route's, a blueprint's, the default, or an entry of `paths`. */
export class Layer<Req> {
  rules: readonly ParsedRule<Req>[];
  readonly plan: Plan<Req> | undefined;
  /** Each limit in words, as of start-up. */
  readonly summary: readonly string[];
  readonly #where: string;
  readonly #app: AppWide<Req>;

  /** A `twin` was made from the same option, and spares this layer the parsing. */
  constructor(given: Rules<Req> | Plan<Req>, where: string, app: AppWide<Req>, twin?: LayerContent<Req>) {
    this.#where = where;
    this.#app = app;
    this.plan = typeof given === "function" ? given : undefined;
    this.rules = twin?.rules ?? (typeof given === "function" ? [] : this.parse(given));
    this.summary = twin?.summary ?? (this.plan ? ["chosen for each caller"] : this.rules.map(describeRule));
  }

  parse(given: Rules<Req>, replaced: readonly ParsedRule<Req>[] = []): ParsedRule<Req>[] {
    const rules = parseRules(given, this.#where, { strategy: this.#app.strategy, replaced });
    rejectClashes([rules], this.#where);
    const group = rules.find((rule) => rule.group !== undefined)?.group;
    if (group === undefined || this.#app.identify !== undefined) return rules;
    throw new Error(
      `A rate limit of ${this.#where} is for the group "${group}", but nothing puts callers in groups. ` +
        "Give the option identify: (req) => ({ key, group }).",
    );
  }
}

export type LayerContent<Req> = Pick<Layer<Req>, "rules" | "summary">;
