import type { ParsedRule } from "../rules.ts";

/**
 * Takes the lists that bear on one request. Rules that meet in one counter charge it once, so if they differed in
 * `count`, the refund of one would undo the charge of the other.
 */
export function rejectClashes<Req>(lists: readonly (readonly ParsedRule<Req>[])[], where: string): void {
  for (const list of lists) {
    for (const rule of list) {
      if (rule.scope === undefined || rule.count === undefined) continue;
      const clashesIn = (others: readonly ParsedRule<Req>[]): boolean =>
        others.some((other) => other.count !== rule.count && mayMeet(rule, other, others === list));
      if (!lists.some(clashesIn)) continue;
      throw new TypeError(
        `Two rate limits of ${where} share the scope "${rule.scope}", a strategy and a window, and so one counter, ` +
          "but differ in `count`. Give one of them another scope, or both the same function.",
      );
    }
  }
}

// Keys do not keep rules apart, since any key may fall back to the address.
function mayMeet<Req>(a: ParsedRule<Req>, b: ParsedRule<Req>, inOneList: boolean): boolean {
  if (a.scope !== b.scope || a.strategy !== b.strategy || a.windowMs !== b.windowMs) return false;
  // A group stands in for the ungrouped rules of its own list only.
  const shareCallers = a.group === b.group || (!inOneList && (a.group === undefined || b.group === undefined));
  return shareCallers && (a.methods?.some((method) => b.methods?.includes(method) ?? true) ?? true);
}
