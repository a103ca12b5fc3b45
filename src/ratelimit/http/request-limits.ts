import { clientLeft, HttpError, isAbortOf } from "../../http/errors.ts";
import { andThen, attempt, firstResult, type MaybePromise } from "../../support/maybe-promise.ts";
import { type BoundRule, type Charge, withRule } from "../charge.ts";
import { type Decision, plainDecision } from "../decision.ts";
import type { Client } from "../keys.ts";
import { wholeCost } from "../rule-checks.ts";
import { describeRule } from "../rules.ts";
import { demand, type Verdict } from "../store.ts";
import { submit } from "../submit.ts";
import type { SignalSource } from "../waiting.ts";
import type { AppLimiter, BareRequest } from "./app-limiter.ts";
import { anonymousCharges, CallerCharges } from "./callers.ts";
import { writeRetryAfter } from "./headers.ts";
import { Receipts } from "./receipts.ts";
import { explainRefusal } from "./refusal.ts";
import { report } from "./report.ts";
import type { RouteLimits } from "./route-limits.ts";
import type { RuleSet } from "./rule-set.ts";

/** Nothing lets the request on. A refusal is a response, or a thrown `HttpError`. */
type Outcome = MaybePromise<Response | undefined>;

/** One request's passage through its limits: charged in two stages, and settled when its response is known. */
export class RequestLimits<Req extends BareRequest> {
  readonly rules: RuleSet<Req>;
  readonly #limiter: AppLimiter<Req>;
  readonly #route: RouteLimits<Req>;
  readonly #req: Req;
  readonly #client: Client;
  readonly #receipts = new Receipts<Req>();
  /** The response that was made with quota headers, and the decision that they tell. */
  #carrier: Response | undefined;
  #carried: Decision | undefined;
  /** The latest form of the reply that the rules have seen. */
  #seen: Response | undefined;
  #hasMetCaller = false;
  /** The first 401 or 403 among the forms that the reply has taken. */
  #denial: Response | undefined;

  constructor(limiter: AppLimiter<Req>, route: RouteLimits<Req>, req: Req, path: string, client: Client) {
    this.rules = route.ruleSetFor(path);
    this.#limiter = limiter;
    this.#route = route;
    this.#req = req;
    this.#client = client;
  }

  /** The tightest decision so far. */
  get decision(): Decision | undefined {
    const { tightest } = this.#receipts;
    return tightest && plainDecision(tightest.decision);
  }

  /** Whether there are quota headers to send, which the response itself cannot change. */
  get areKnown(): boolean {
    const { tightest } = this.#receipts;
    return tightest !== undefined && tightest.decision.limit !== Infinity && !this.rules.hasCount;
  }

  writeTo(model: Headers): void {
    const { tightest } = this.#receipts;
    if (tightest) this.#limiter.writeQuota(model, tightest.decision, tightest.bound.rule, true);
  }

  noteCarrier(response: Response): void {
    this.#carrier = response;
    this.#carried = this.#receipts.tightest?.decision;
  }

  /** Charges the limits that need only the client's address. */
  chargeAddress(): Outcome {
    return this.#chargeAll(this.rules.earlyCharges(this.#req.method));
  }

  /** Charges the limits that are keyed, priced or chosen by a function. */
  chargeCaller(): Outcome {
    this.#hasMetCaller = true;
    if (!this.rules.hasLate) return undefined;
    const caller = new CallerCharges(this.#limiter, this.#req, this.#client, this);
    return andThen(caller.collect(this.rules), (answer) => {
      if (answer !== undefined) return answer;
      if (caller.picked.length > 0) this.#rememberPicks(caller.picked);
      return this.#chargeAll(caller.charges);
    });
  }

  /** Charges those limits by address, if the request got a 401 or 403 before it reached them. */
  chargeAnonymous(): Outcome {
    const denial = this.#denial;
    if (this.#hasMetCaller || denial === undefined) return undefined;
    return andThen(anonymousCharges(this.rules, this.#req), (charges) =>
      andThen(this.#chargeAll(charges), (answer) => {
        this.#judge(denial);
        return answer;
      }),
    );
  }

  /** Sees each form that the reply takes. A rule's `count` must turn all of them down for its charge to be given back. */
  see(response: Response): void {
    if (!this.rules.hasCount && !this.rules.hasLate) return;
    if (response.status === 401 || response.status === 403) this.#denial ??= response;
    this.#judge(response);
  }

  /** Sees an error before any handler has dressed it up. */
  seeError({ status, headers }: HttpError): void {
    if (!this.rules.hasCount && !this.rules.hasLate) return;
    void attempt(
      () => this.see(new Response(null, { status, headers })),
      () => this.see(new Response(null, { status: 500 })),
    );
  }

  /**
   * Gives back what should not count, adds the quota headers, and reports the decision.
   * `mayBeEdited` says that the app's code has had the response since it was first seen.
   */
  finish(response: Response | undefined, mayBeEdited = false): void {
    const receipts = this.#receipts;
    if (response !== undefined && this.rules.hasCount) {
      if (mayBeEdited || response !== this.#seen) this.#judge(response);
      receipts.refundWhere(({ counts }) => !counts, this.#limiter.store);
    }
    const { tightest } = receipts;
    if (response !== undefined && tightest !== undefined) {
      const { decision, bound } = tightest;
      const isCarried = response === this.#carrier && decision === this.#carried;
      if (!isCarried) this.#limiter.writeQuota(response.headers, decision, bound.rule, false);
      if (!decision.allowed) writeRetryAfter(response.headers, decision);
    }
    report(this.#limiter, this.#route.scope, this.#req, this.#client, receipts.all, tightest);
  }

  /** Makes `cost` the whole charge under the rules of `scope`. */
  settle(scope: string, cost: number): MaybePromise<void> {
    const { store } = this.#limiter;
    const total = wholeCost(cost);
    demand(store.inner, "charge", "settle()");
    if (!this.#receipts.all.some(({ bound }) => bound.scope === scope)) this.#checkScope(scope);
    return this.#receipts.settle(scope, total, store);
  }

  /** Gives back all that was charged. */
  cancel(): void {
    this.#receipts.refundWhere(() => true, this.#limiter.store);
  }

  /** The key that the store gets. */
  protected keyFor(key: string): string {
    return key;
  }

  /** What tells a wait that the client has left. */
  protected get leaving(): SignalSource | undefined {
    return this.#req;
  }

  /** Gives the app's own answer to a refused request, or throws the usual 429. */
  protected answerRefusal(decision: Decision, bound: BoundRule<Req>): Outcome {
    const { options, adapter } = this.#limiter;
    const { onLimited, message = explainRefusal(decision) } = bound.rule;
    const custom = firstResult(
      [onLimited, options.onLimited],
      (answer) => answer && adapter.respond(this.#req, 429, () => answer(this.#req, withRule(decision, bound))),
    );
    return andThen(custom, (response) => {
      if (response === undefined) throw new HttpError(429, message);
      return response;
    });
  }

  // Asked for only where a rule counts it, as Bun takes long to tell it.
  get #address(): string {
    return this.#limiter.addressKey(this.#req, this.#client);
  }

  // Every key is charged even if another refuses, so that neither the wait nor a block depends on the rules' order.
  #chargeAll(charges: readonly Charge<Req>[]): Outcome {
    let pending: Promise<void>[] | undefined;
    for (const charge of charges) {
      let answer: Promise<void> | undefined;
      try {
        answer = this.#submit(charge);
      } catch (error) {
        if (pending === undefined) this.#abandon(error);
        answer = Promise.reject(error);
      }
      if (answer) pending = [...(pending ?? []), answer];
    }
    return pending === undefined ? this.#conclude() : this.#concludeLater(pending);
  }

  #submit(charge: Charge<Req>): Promise<void> | undefined {
    const key = this.keyFor(charge.key ?? this.#address);
    const { store } = this.#limiter;
    const receipts = this.#receipts;
    if (charge.key === undefined && receipts.all.length > 0) receipts.makeWayFor(charge, store);
    const verdicts = submit(store, key, charge, this.leaving);
    if (verdicts instanceof Promise) return this.#keepLater(key, charge, verdicts);
    receipts.add(key, charge, verdicts);
    return undefined;
  }

  async #keepLater(key: string, charge: Charge<Req>, verdicts: Promise<readonly Verdict[]>): Promise<void> {
    this.#receipts.add(key, charge, await verdicts);
  }

  // Unlike `Promise.all`, it waits for every charge, so that a failure finds all the receipts there to refund.
  async #concludeLater(pending: readonly Promise<void>[]): Promise<Response | undefined> {
    for (const result of await Promise.allSettled(pending))
      if (result.status === "rejected") this.#abandon(result.reason);
    return this.#conclude();
  }

  #abandon(error: unknown): never {
    this.cancel();
    const signal = error instanceof HttpError ? undefined : this.leaving?.signal;
    throw signal && isAbortOf(signal, error) ? clientLeft() : error;
  }

  #conclude(): Outcome {
    const { tightest } = this.#receipts;
    if (tightest === undefined || tightest.decision.allowed) return undefined;
    const { decision, bound } = tightest;
    this.cancel();
    this.#limiter.adapter.onRefusal?.(this.#req, `The limit of ${describeRule(bound.rule)} was exceeded.`);
    return this.answerRefusal(decision, bound);
  }

  #judge(response: Response): void {
    this.#seen = response;
    if (this.rules.hasCount) this.#receipts.judge(response, this.#limiter.adapter.logger);
  }

  // A rule that was not charged, as it is another group's or has no limit, leaves nothing to settle.
  #checkScope(scope: string): void {
    const { rules, hasPlans } = this.rules;
    if (rules.some((bound) => bound.scope === scope) || this.#limiter.picks.all(scope).length > 0) return;
    if (!hasPlans) throw new Error(`No rate limit of this request has the scope "${scope}". Give the rule that scope.`);
    const advice = "Check the name. If the caller's plan has no such limit, there is nothing to mend.";
    this.#limiter.warnOnce(`settle() names the scope "${scope}", which no plan has picked so far`, { advice });
  }

  #rememberPicks(picked: CallerCharges<Req>["picked"]): void {
    for (const [key, pairs] of Map.groupBy(picked, ([key]) => key)) {
      const caller = { kind: key === undefined ? "address" : "key", key: this.keyFor(key ?? this.#address) } as const;
      const rules = pairs.map(([, bound]) => bound);
      this.#limiter.picks.remember(this.#route.scope, caller, rules);
    }
  }
}
