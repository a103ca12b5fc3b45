import { andThen, type MaybePromise, mapInOrder } from "../../support/maybe-promise.ts";
import type { BoundRule, Charge } from "../charge.ts";
import { type Decision, isTighter } from "../decision.ts";
import type { GuardedStore } from "../guarded-store.ts";
import type { Caller, KeyKind } from "../keys.ts";
import type { Limit, Verdict } from "../store.ts";

interface Payment {
  readonly verdict: Verdict;
  cost: number;
}

/** What one request has been charged in one counter, kept so that the amount can be changed. */
export class Receipt<Req> implements Caller {
  readonly kind: KeyKind;
  readonly key: string;
  readonly bound: BoundRule<Req>;
  readonly limit: Limit;
  /** Whether its step was admitted, and so charged. */
  readonly isCharged: boolean;
  /** As it stands after any change. */
  decision: Decision;
  /** Set once the rule's `count` has said so of some reply. */
  counts = false;
  /** The oldest first. */
  readonly #payments: Payment[];
  #total: number;
  /** How far this request's own charges are known to have gone past the limit. */
  #debt = 0;
  /** A change that is on its way to the store. The next must wait to learn when it was charged. */
  #pending: MaybePromise<void> = undefined;

  constructor(key: string, charge: Charge<Req>, index: number, verdict: Verdict, isCharged: boolean) {
    this.kind = charge.kind;
    this.key = key;
    this.bound = charge.rules[index] as BoundRule<Req>;
    this.limit = charge.limits[index] as Limit;
    this.isCharged = isCharged;
    this.decision = verdict;
    this.#total = charge.costs[index] as number;
    this.#payments = [{ verdict, cost: this.#total }];
  }

  get isShadow(): boolean {
    return this.bound.rule.shadow === true;
  }

  /** Gives back the difference, or charges it even past the limit. An outage does not fail it. */
  changeTo(total: number, store: GuardedStore): MaybePromise<void> {
    const difference = total - this.#total;
    if (!this.isCharged || difference === 0) return this.#pending;
    this.#total = total;
    if (difference < 0) this.#showRefund(-difference);
    const change = (): MaybePromise<void> =>
      difference < 0 ? this.#refund(-difference, store) : this.#charge(difference, store);
    this.#pending = andThen(this.#pending, change);
    return this.#pending;
  }

  #showRefund(cost: number): void {
    const { decision } = this;
    const remaining = Math.min(decision.limit, Math.max(0, decision.remaining + cost - this.#debt));
    this.#debt = Math.max(0, this.#debt - cost);
    this.decision = { ...decision, remaining, resetMs: remaining === decision.limit ? 0 : decision.resetMs };
  }

  #refund(cost: number, store: GuardedStore): MaybePromise<void> {
    const refunds: MaybePromise<void>[] = [];
    for (let owed = cost; owed > 0 && this.#payments.length > 0; ) {
      const latest = this.#payments.at(-1) as Payment;
      const part = Math.min(owed, latest.cost);
      if (part > 0) refunds.push(store.refund(this.key, [this.limit], [part], latest.verdict));
      owed -= part;
      latest.cost -= part;
      if (latest.cost === 0) this.#payments.pop();
    }
    return andThen(
      mapInOrder(refunds, (refund) => refund),
      () => {},
    );
  }

  #charge(cost: number, store: GuardedStore): MaybePromise<void> {
    return andThen(store.overdraw(this.key, this.limit, cost), (verdict) => {
      if (verdict === undefined) return;
      this.#payments.push({ verdict, cost });
      this.#debt = verdict.remaining > 0 ? 0 : this.#debt + Math.max(0, cost - this.decision.remaining);
      // The request itself was admitted, whatever the next one will be told.
      this.decision = { ...verdict, allowed: true, retryAfterMs: 0 };
    });
  }
}

/** Among the shadow rules' receipts, or among the others. */
export function tightestOf<Req>(receipts: readonly Receipt<Req>[], isShadow: boolean): Receipt<Req> | undefined {
  let tightest: Receipt<Req> | undefined;
  for (const receipt of receipts) {
    if (receipt.isShadow !== isShadow) continue;
    if (tightest === undefined || isTighter(receipt.decision, tightest.decision)) tightest = receipt;
  }
  return tightest;
}
