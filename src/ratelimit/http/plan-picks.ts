import type { BoundRule } from "../charge.ts";
import { type Caller, storedKey } from "../keys.ts";

type Pick<Req> = readonly BoundRule<Req>[];

/** Plans can make up any number of rules, and this many different picks are kept for a route or a scope. */
const MOST_PICKS = 256;
const CALLERS_PER_GENERATION = 50_000;
/** Stands for a plan's key function, which may hold its request. */
const SOME_KEY = (): undefined => undefined;

/** What this process has seen plans pick, for each route and named scope, so that `app.limiter()` can follow them. */
export class PlanPicks<Req> {
  /** By subject, and then by what the rules say. */
  readonly #distinct = new Map<string, Map<string, Pick<Req>>>();
  #recent = new Map<string, Pick<Req>>();
  #older = new Map<string, Pick<Req>>();

  remember(route: string, caller: Caller, rules: Pick<Req>): void {
    this.#keep(route, caller, rules);
    for (const [scope, ofScope] of Map.groupBy(rules, ({ rule }) => rule.scope)) {
      if (scope !== undefined) this.#keep(scope, caller, ofScope);
    }
  }

  /** Undefined unless the caller came lately. */
  latest(subject: string, caller: Caller): Pick<Req> | undefined {
    const id = idOf(subject, caller);
    return this.#recent.get(id) ?? this.#older.get(id);
  }

  /** Every pick, for anyone. */
  all(subject: string): Pick<Req>[] {
    return [...(this.#distinct.get(subject)?.values() ?? [])];
  }

  #keep(subject: string, caller: Caller, rules: Pick<Req>): void {
    if (this.#recent.size === CALLERS_PER_GENERATION) [this.#older, this.#recent] = [this.#recent, new Map()];
    this.#recent.set(idOf(subject, caller), this.#shared(subject, rules));
  }

  #shared(subject: string, rules: Pick<Req>): Pick<Req> {
    // Scopes that plans make up, one for each tenant say, must not pile up either.
    if (this.#distinct.size > CALLERS_PER_GENERATION) this.#distinct.clear();
    const picks = this.#distinct.get(subject) ?? new Map<string, Pick<Req>>();
    this.#distinct.set(subject, picks);
    const words = rules
      .map((bound) => `${termsOf(bound)} ${typeof bound.rule.cost === "number" && bound.rule.cost}`)
      .join();
    const pick = picks.get(words) ?? rules.map(withoutFunctions);
    if (picks.size < MOST_PICKS) picks.set(words, pick);
    return pick;
  }
}

/** Equal for rules that give the same answers. */
export function termsOf<Req>({ key }: BoundRule<Req>): string {
  return `${key.name} ${key.limit} ${key.burst} ${key.growingBlocksMs ?? key.blockMs} ${key.timeZone}`;
}

function idOf(subject: string, { kind, key }: Caller): string {
  return `${subject.length} ${subject} ${kind} ${storedKey(key)}`;
}

function withoutFunctions<Req>(bound: BoundRule<Req>): BoundRule<Req> {
  const { key, cost, count, onLimited, group, ...rule } = bound.rule;
  return { ...bound, rule: { ...rule, key: key && SOME_KEY, cost: typeof cost === "number" ? cost : undefined } };
}
