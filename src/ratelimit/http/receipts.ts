import type { BoundRule, Charge } from "../charge.ts";
import type { Decision } from "../decision.ts";
import type { GuardedStore } from "../guarded-store.ts";
import type { Caller } from "../stats.ts";
import type { Limit, Verdict } from "../store.ts";

/** One atomic step at the store: what was asked for one key, and what it said. */
interface Receipt<Req> {
  readonly key: string;
  readonly charge: Charge<Req>;
  readonly verdicts: readonly Verdict[];
  /** The indexes of the limits that have been given back. */
  readonly refunded: number[];
}

/** What one request has been charged, kept so that it can be given back. */
export class Receipts<Req> {
  readonly #store: GuardedStore;
  readonly #all: Receipt<Req>[] = [];

  constructor(store: GuardedStore) {
    this.#store = store;
  }

  add(key: string, charge: Charge<Req>, verdicts: readonly Verdict[]): void {
    this.#all.push({ key, charge, verdicts, refunded: [] });
  }

  /** Refunds are not waited for: one that is lost errs toward refusing. */
  refundWhere(isOwed: (bound: BoundRule<Req>) => boolean): void {
    for (const { key, charge, verdicts, refunded } of this.#all) {
      if (!verdicts.every(({ allowed }) => allowed)) continue;
      const owed = charge.rules.flatMap((bound, index) => (!refunded.includes(index) && isOwed(bound) ? index : []));
      if (owed.length === 0) continue;
      const limits = owed.map((index) => charge.limits[index] as Limit);
      const costs = owed.map((index) => charge.costs[index] as number);
      void this.#store.refund(key, limits, costs, verdicts);
      refunded.push(...owed);
    }
  }

  /** Each rule's decision, as it stands after any refund. */
  *decisions(): Generator<[Decision, BoundRule<Req>]> {
    for (const { charge, verdicts, refunded } of this.#all) {
      for (const [index, verdict] of verdicts.entries()) {
        const returned = refunded.includes(index) ? (charge.costs[index] as number) : 0;
        yield [afterRefund(verdict, returned), charge.rules[index] as BoundRule<Req>];
      }
    }
  }

  /** Who was counted, for the route and for each named scope. */
  callersBySubject(route: string): [subject: string, callers: Caller[]][] {
    const subjects = new Map<string, Map<string, Caller>>();
    for (const { key, charge } of this.#all) {
      for (const subject of [route, ...charge.rules.flatMap(({ rule }) => rule.scope ?? [])]) {
        const callers = subjects.get(subject) ?? new Map<string, Caller>();
        subjects.set(subject, callers.set(`${charge.kind} ${key}`, { kind: charge.kind, key }));
      }
    }
    return Array.from(subjects, ([subject, callers]) => [subject, [...callers.values()]]);
  }
}

function afterRefund(verdict: Decision, cost: number): Decision {
  if (cost === 0) return verdict;
  const remaining = Math.min(verdict.limit, verdict.remaining + cost);
  return { ...verdict, remaining, resetMs: remaining === verdict.limit ? 0 : verdict.resetMs };
}
