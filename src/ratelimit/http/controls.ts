import { BaseLimiter, type LimiterSource } from "../base-limiter.ts";
import { type BoundRule, chargeFor } from "../charge.ts";
import type { RateLimiter } from "../limiter.ts";
import type { ParsedRule, Rules } from "../rules.ts";
import type { Store } from "../store.ts";
import type { BareRequest, Gate } from "./gate.ts";
import type { Layer } from "./layer.ts";
import type { Policy } from "./policy.ts";

/** Some of an app's rules, looked up afresh on each use, since routes may still be added. */
interface Selection<Req extends BareRequest> {
  /** Its name in the statistics. */
  readonly subject: string;
  policies(): readonly Policy<Req>[];
  includes(rule: ParsedRule<Req>): boolean;
  update(rules: Rules<Req>): void;
}

/** The limiter behind every rule that names `scope`. */
export function scopeLimiter<Req extends BareRequest>(
  gate: Gate<Req>,
  scope: string,
  policies: () => readonly Policy<Req>[],
): RateLimiter<Store, Req> {
  const includes = (rule: ParsedRule<Req>): boolean => rule.scope === scope;
  const update = (rules: Rules<Req>): void => {
    const layers = [...new Set(policies().flatMap((policy) => policy.layers))].filter((it) => it.rules.some(includes));
    if (layers.length === 0) throw new Error(`Only a plan names the scope "${scope}". Change what the plan returns.`);
    const changes = layers.map((layer) => {
      const fresh = layer.parse(rules, layer.rules.filter(includes)).map((rule) => ({ ...rule, scope }));
      if (fresh.length === 0)
        throw new Error(`The scope "${scope}" needs a rule. To lift it, give the limit Infinity.`);
      return [layer, [...layer.rules.filter((rule) => !includes(rule)), ...fresh]] as const;
    });
    replaceRules(new Map(changes), policies());
  };
  return limiterOver(gate, { subject: scope, policies, includes, update });
}

/** The limiter behind all that bears on one route. An update replaces the route's own rules. */
export function routeLimiter<Req extends BareRequest>(
  gate: Gate<Req>,
  policy: Policy<Req>,
  own: Layer<Req>,
): RateLimiter<Store, Req> {
  const update = (rules: Rules<Req>): void => {
    if (own.plan) throw new Error(`A plan picks the limits of ${policy.scope}. Change what the plan returns.`);
    replaceRules(new Map([[own, own.parse(rules, own.rules)]]), [policy]);
  };
  return limiterOver(gate, { subject: policy.scope, policies: () => [policy], includes: () => true, update });
}

// All is checked before anything is changed, so that a bad rule changes nothing.
function replaceRules<Req extends BareRequest>(
  changes: ReadonlyMap<Layer<Req>, readonly ParsedRule<Req>[]>,
  policies: readonly Policy<Req>[],
): void {
  for (const policy of policies) policy.check(changes);
  for (const [layer, rules] of changes) layer.rules = rules;
  for (const policy of policies) policy.refresh();
}

function limiterOver<Req extends BareRequest>(gate: Gate<Req>, selection: Selection<Req>): RateLimiter<Store, Req> {
  const selected = (rulesOf: (policy: Policy<Req>) => BoundRule<Req>[]): BoundRule<Req>[] =>
    selection
      .policies()
      .flatMap(rulesOf)
      .filter(({ rule }) => selection.includes(rule));
  const allRules = (): BoundRule<Req>[] => selected((policy) => [...policy.fixedRules(), ...policy.plannedRules()]);
  const known = (rules: BoundRule<Req>[]): BoundRule<Req>[] => {
    if (rules.length > 0) return rules;
    throw new Error(
      `No rule is known for "${selection.subject}": none is written down, and no plan has picked one in this ` +
        "process. Check the name, or write the rule on a route or in the app's rateLimit option.",
    );
  };
  const chargedRules = (): BoundRule<Req>[] => {
    const written = selected((policy) => policy.fixedRules());
    return written.length > 0 ? written : known(selected((policy) => policy.plannedRules()));
  };

  const source: LimiterSource<Req> = {
    ledger: gate.ledger,
    tally: gate.tally,
    subject: selection.subject,
    ipv6Prefix: gate.options.ipv6Prefix,
    get plainKind() {
      const rules = allRules();
      const isKeyed = gate.options.identify !== undefined || rules.some(({ rule }) => rule.key !== undefined);
      return isKeyed || rules.length === 0 ? "key" : "address";
    },
    chargeFor(kind) {
      // A rule without a key function never sees a key, unless `identify` gives it one.
      const counts = ({ rule }: BoundRule<Req>): boolean =>
        rule.group === undefined && (kind === "address" || (rule.key ?? gate.options.identify) !== undefined);
      return chargeFor(chargedRules().filter(counts), kind);
    },
    allRules: () => known(allRules()),
    update: selection.update,
  };
  return new BaseLimiter(source);
}
