import type { BoundRule } from "../charge.ts";
import { rejectClashes } from "./clashes.ts";
import type { Layer } from "./layer.ts";
import type { PathEntry } from "./path-entry.ts";
import { RuleSet, type RuleSetting, type ScopedLayer } from "./rule-set.ts";

/** What a policy is made of. */
export interface PolicyParts<Req> extends RuleSetting {
  /** The scope of the rules that name none. */
  readonly scope: string;
  /** From the outermost blueprint's to the route's own. */
  readonly layers: readonly Layer<Req>[];
  /** The entries of `paths` that may match, in order. */
  readonly entries: readonly PathEntry<Req>[];
  /** The app's default, for when no entry matches. */
  readonly otherwise: Layer<Req> | undefined;
}

/** The limits of one route. Its rules are put together when first needed, and again after an update. */
export class Policy<Req extends { readonly method: string }> {
  readonly scope: string;
  /** Each limit in words. Empty if there are none. */
  readonly summary: readonly string[];
  readonly #parts: PolicyParts<Req>;
  /** By the index of the entry that matched, plus one. */
  #ruleSets: (RuleSet<Req> | undefined)[] = [];
  #planned: Map<string, BoundRule<Req>> | undefined;

  constructor(parts: PolicyParts<Req>) {
    this.scope = parts.scope;
    this.#parts = parts;
    const summary = [...(parts.otherwise?.summary ?? [])];
    for (const { layer, label } of parts.entries) summary.push(...layer.summary.map((words) => `${words} on ${label}`));
    for (const layer of parts.layers) summary.push(...layer.summary);
    this.summary = summary;
    this.check();
  }

  /** Throws if its rules clash, or would with `changes` made. */
  check(changes?: ReadonlyMap<Layer<Req>, Layer<Req>["rules"]>): void {
    const { layers, entries, otherwise } = this.#parts;
    // A request meets one entry or the default, never two of them.
    for (const outer of [otherwise, ...entries.map(({ layer }) => layer)]) {
      const lists = (outer ? [...layers, outer] : layers).map((layer) => changes?.get(layer) ?? layer.rules);
      rejectClashes(lists, this.scope);
    }
  }

  /** Every layer that can bear on a request. */
  get layers(): Layer<Req>[] {
    const { layers, entries, otherwise } = this.#parts;
    return [...(otherwise ? [otherwise] : []), ...entries.map(({ layer }) => layer), ...layers];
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

  /** The rules that its plans have chosen so far, in this process. */
  plannedRules(): BoundRule<Req>[] {
    return [...(this.#planned?.values() ?? [])];
  }

  /** Call it when a layer's rules have changed. */
  refresh(): void {
    this.#ruleSets = [];
  }

  #ruleSet(matched: number): RuleSet<Req> {
    return this.#ruleSets[matched] ?? this.#compose(matched);
  }

  #compose(matched: number): RuleSet<Req> {
    const { scope, layers, entries, otherwise } = this.#parts;
    const entry = entries[matched - 1];
    // The route's own come first, so that where counters must be numbered, theirs keep their numbers.
    const scoped = layers.toReversed().map((layer): ScopedLayer<Req> => [layer, scope]);
    if (entry) scoped.push([entry.layer, `${scope} ${entry.label}`]);
    else if (otherwise) scoped.push([otherwise, scope]);
    this.#planned ??= new Map();
    const ruleSet = new RuleSet(scoped, this.#parts, this.#planned);
    this.#ruleSets[matched] = ruleSet;
    return ruleSet;
  }
}
