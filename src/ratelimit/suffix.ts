import type { ParsedRule } from "./rules.ts";
import { isBucket } from "./store.ts";

/** What follows the scope in the counter name of a rule that names none. Stores keep it, so its form must never change. */
export function suffixOf<Req>(rule: ParsedRule<Req>, rules: readonly ParsedRule<Req>[]): string {
  const traits = traitsOf(rule);
  if (rules.length === 1) return traits;
  const rivals = rules.filter(
    (it) =>
      it.scope === undefined &&
      !it.shadow === !rule.shadow &&
      it.strategy === rule.strategy &&
      it.windowMs === rule.windowMs &&
      traitsOf(it) === traits,
  );
  const amounts = amountsOf(rule, rivals);
  const namesakes = rivals.filter((it) => amountsOf(it, rivals) === amounts);
  const distinct = namesakes.filter((it, index) => namesakes.findIndex((first) => callAlike(first, it)) === index);
  const place = distinct.findIndex((it) => callAlike(it, rule));
  return traits + amounts + (place === 0 ? "" : `#${place + 1}`);
}

function traitsOf<Req>({ key, count, methods }: ParsedRule<Req>): string {
  return (key ? "#key" : "") + (count ? "#count" : "") + (methods ? `#methods=${methods.join()}` : "");
}

// Named only where they tell rivals apart, so that a lone rule keeps its count when its price or its limit changes.
function amountsOf<Req>(rule: ParsedRule<Req>, rivals: readonly ParsedRule<Req>[]): string {
  const cost = costOf(rule);
  const peers = rivals.filter((it) => costOf(it) === cost);
  const hasOwnRate = isBucket(rule.strategy) && peers.some((it) => it.group === rule.group && it.limit !== rule.limit);
  const hasOwnZone = peers.some((it) => it.group === rule.group && it.timeZone !== rule.timeZone);
  return (
    (peers.length < rivals.length ? cost : "") +
    (hasOwnRate ? `#rate=${rule.limit}` : "") +
    (hasOwnZone ? `#zone=${rule.timeZone}` : "")
  );
}

function costOf<Req>({ cost = 1 }: ParsedRule<Req>): string {
  if (typeof cost === "function") return "#cost";
  return cost === 1 ? "" : `#cost=${cost}`;
}

function callAlike<Req>(a: ParsedRule<Req>, b: ParsedRule<Req>): boolean {
  return a.key === b.key && a.count === b.count && (a.cost ?? 1) === (b.cost ?? 1);
}
