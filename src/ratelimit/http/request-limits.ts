import { clientLeft, HttpError, isAbortOf } from "../../http/errors.ts";
import { andThen, attempt, firstResult, type MaybePromise, mapInOrder } from "../../support/maybe-promise.ts";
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
import { Receipt, tightestOf } from "./receipt.ts";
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
  #receipts: Receipt<Req>[] = [];
  /** Of the rules that are in force. */
  #tightest: Receipt<Req> | undefined;
  /** The response that already has the headers for the tightest decision. */
  #carrier: Response | undefined;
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
    return this.#tightest && plainDecision(this.#tightest.decision);
  }

  /** Whether there are quota headers to send, which the response itself cannot change. */
  get areKnown(): boolean {
    return this.#tightest !== undefined && this.#tightest.decision.limit !== Infinity && !this.rules.hasCount;
  }

  writeTo(model: Headers): void {
    if (this.#tightest) this.#limiter.writeQuota(model, this.#tightest.decision, this.#tightest.bound.rule, true);
  }

  noteCarrier(response: Response): void {
    this.#carrier = response;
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
        this.see(denial);
        return answer;
      }),
    );
  }

  /** Sees each form that the reply takes. A rule's `count` must turn all of them down for its charge to be given back. */
  see(response: Response): void {
    if (response.status === 401 || response.status === 403) this.#denial ??= response;
    if (!this.rules.hasCount) return;
    for (const receipt of this.#receipts) receipt.counts ||= this.#counts(receipt.bound, response);
  }

  /** Sees an error before any handler has dressed it up. */
  seeError({ status, headers }: HttpError): void {
    if (!this.rules.hasCount && !this.rules.hasLate) return;
    void attempt(
      () => this.see(new Response(null, { status, headers })),
      () => this.see(new Response(null, { status: 500 })),
    );
  }

  /** Gives back what should not count, adds the quota headers, and reports the decision. */
  finish(response: Response | undefined): void {
    if (response !== undefined && this.rules.hasCount) {
      this.see(response);
      this.#refundWhere(({ counts }) => !counts);
    }
    const tightest = this.#tightest;
    if (response !== undefined && tightest !== undefined) {
      const { decision, bound } = tightest;
      if (response !== this.#carrier) this.#limiter.writeQuota(response.headers, decision, bound.rule, false);
      if (!decision.allowed) writeRetryAfter(response.headers, decision);
    }
    report(this.#limiter, this.#route.scope, this.#req, this.#client, this.#receipts, tightest);
  }

  /** Makes `cost` the whole charge under the rules of `scope`. */
  settle(scope: string, cost: number): MaybePromise<void> {
    const { store } = this.#limiter;
    const total = wholeCost(cost);
    demand(store.inner, "charge", "settle()");
    const receipts = this.#receipts.filter(({ bound }) => bound.scope === scope);
    if (receipts.length === 0) this.#checkScope(scope);
    const changes = receipts.map((receipt) => receipt.changeTo(total, store));
    return andThen(
      mapInOrder(changes, (change) => change),
      () => this.#review(),
    );
  }

  /** Gives back all that was charged. */
  cancel(): void {
    this.#refundWhere(() => true);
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
    if (charge.key === undefined && this.#receipts.length > 0) this.#supersede(charge);
    const verdicts = submit(this.#limiter.store, key, charge, this.leaving);
    if (verdicts instanceof Promise) return verdicts.then((known) => this.#keep(key, charge, known));
    this.#keep(key, charge, verdicts);
    return undefined;
  }

  // A counter that both stages reach, through a shared scope, is charged once.
  #supersede({ limits }: Charge<Req>): void {
    const isTwin = ({ limit }: Receipt<Req>): boolean => limits.some(({ name }) => name === limit.name);
    if (!this.#receipts.some(isTwin)) return;
    this.#refundWhere(isTwin);
    this.#receipts = this.#receipts.filter((receipt) => !isTwin(receipt));
    this.#review();
  }

  #keep(key: string, charge: Charge<Req>, verdicts: readonly Verdict[]): void {
    const isCharged = verdicts.every(isAllowed);
    for (let index = 0; index < verdicts.length; index++) {
      this.#receipts.push(new Receipt(key, charge, index, verdicts[index] as Verdict, isCharged));
    }
    this.#review();
  }

  #review(): void {
    this.#carrier = undefined;
    this.#tightest = tightestOf(this.#receipts, false);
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
    if (this.#tightest === undefined || this.#tightest.decision.allowed) return undefined;
    const { decision, bound } = this.#tightest;
    this.cancel();
    this.#limiter.adapter.onRefusal?.(this.#req, `The limit of ${describeRule(bound.rule)} was exceeded.`);
    return this.answerRefusal(decision, bound);
  }

  #counts({ rule }: BoundRule<Req>, response: Response): boolean {
    try {
      const counts: unknown = rule.count === undefined || rule.count(response);
      if (typeof counts === "boolean") return counts;
      throw new TypeError("`count` must return true or false, and cannot be async.");
    } catch (err) {
      this.#limiter.adapter.logger.error({ err }, "a rate limit's count function failed, so the request counts");
      return true;
    }
  }

  // Refunds are not waited for: one that is lost errs toward refusing.
  #refundWhere(isOwed: (receipt: Receipt<Req>) => boolean): void {
    for (const receipt of this.#receipts) if (isOwed(receipt)) void receipt.changeTo(0, this.#limiter.store);
    this.#review();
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

function isAllowed({ allowed }: Decision): boolean {
  return allowed;
}
