import type { Logger } from "../../observe/logger.ts";
import { andThen, type MaybePromise, mapInOrder } from "../../support/maybe-promise.ts";
import type { BoundRule, Charge } from "../charge.ts";
import { isTighter } from "../decision.ts";
import type { GuardedStore } from "../guarded-store.ts";
import type { Verdict } from "../store.ts";
import { Receipt, tightestOf } from "./receipt.ts";

const NONE: readonly never[] = [];

/** All that one request has been charged. Refunds are not waited for: one that is lost errs toward refusing. */
export class Receipts<Req> {
  all: readonly Receipt<Req>[] = NONE;
  /** Of the rules that are in force. */
  tightest: Receipt<Req> | undefined = undefined;

  add(key: string, charge: Charge<Req>, verdicts: readonly Verdict[]): void {
    const isCharged = verdicts.every(isAllowed);
    for (let index = 0; index < verdicts.length; index++) {
      const receipt = new Receipt(key, charge, index, verdicts[index] as Verdict, isCharged);
      const { all, tightest } = this;
      this.all = all === NONE ? [receipt] : [...all, receipt];
      if (charge.isShadow) continue;
      if (tightest === undefined || isTighter(receipt.decision, tightest.decision)) this.tightest = receipt;
    }
  }

  /** Withdraws earlier charges to the same counters, so that one which both stages reach is charged once. */
  makeWayFor({ limits }: Charge<Req>, store: GuardedStore): void {
    const isTwin = ({ limit }: Receipt<Req>): boolean => limits.some(({ name }) => name === limit.name);
    if (!this.all.some(isTwin)) return;
    this.refundWhere(isTwin, store);
    this.all = this.all.filter((receipt) => !isTwin(receipt));
    this.tightest = tightestOf(this.all, false);
  }

  /** Asks each rule's `count` about a reply, until it has said yes to one. */
  judge(response: Response, logger: Logger): void {
    for (const receipt of this.all) receipt.counts ||= counts(receipt.bound, response, logger);
  }

  refundWhere(isOwed: (receipt: Receipt<Req>) => boolean, store: GuardedStore): void {
    for (const receipt of this.all) if (isOwed(receipt)) void receipt.changeTo(0, store);
    this.tightest = tightestOf(this.all, false);
  }

  /** Makes `total` the whole charge under the rules of `scope`. */
  settle(scope: string, total: number, store: GuardedStore): MaybePromise<void> {
    const changes = this.all.map((it) => (it.bound.scope === scope ? it.changeTo(total, store) : undefined));
    return andThen(
      mapInOrder(changes, (change) => change),
      () => {
        this.tightest = tightestOf(this.all, false);
      },
    );
  }
}

function counts<Req>({ rule }: BoundRule<Req>, response: Response, logger: Logger): boolean {
  try {
    const answer: unknown = rule.count === undefined || rule.count(response);
    if (typeof answer === "boolean") return answer;
    throw new TypeError("`count` must return true or false, and cannot be async.");
  } catch (err) {
    logger.error({ err }, "a rate limit's count function failed, so the request counts");
    return true;
  }
}

function isAllowed({ allowed }: Verdict): boolean {
  return allowed;
}
