import { HttpError } from "../../http/errors.ts";
import { andThen, attempt, firstResult, type MaybePromise, mapInOrder } from "../../support/maybe-promise.ts";
import { addToCharge, type BoundRule, type Charge, chargeFor, withRule } from "../charge.ts";
import { type Decision, indexOfTightest, isTighter, plainDecision } from "../decision.ts";
import { describeWait } from "../duration.ts";
import { describeRule, wholeCost } from "../rules.ts";
import type { StatsRecorder } from "../stats.ts";
import type { Verdict } from "../store.ts";
import type { AppLimiter, BareRequest, Client } from "./app-limiter.ts";
import { identifyCaller, type KeyedRule, keyText } from "./callers.ts";
import { writeRetryAfter } from "./headers.ts";
import { Receipts } from "./receipts.ts";
import type { RouteLimits } from "./route-limits.ts";
import type { LoneRule, RuleSet } from "./rule-set.ts";

/** What to charge to each key. An undefined key is the client's address. */
type Charges<Req> = ReadonlyMap<string | undefined, Charge<Req>>;

/** Nothing lets the request on. A refusal is a response, or a thrown `HttpError`. */
type Outcome = MaybePromise<Response | undefined>;

/** One request's passage through its limits: charged in two stages, and settled when its response is known. */
export class RequestLimits<Req extends BareRequest> {
  readonly #limiter: AppLimiter<Req>;
  readonly #route: RouteLimits<Req>;
  readonly #rules: RuleSet<Req>;
  readonly #req: Req;
  readonly #client: Client;
  #receipts: Receipts<Req> | undefined;
  #tightest: Decision | undefined;
  #tightestRule: BoundRule<Req> | undefined;
  /** The response that already has the headers for the tightest decision. */
  #carrier: Response | undefined;

  constructor(limiter: AppLimiter<Req>, route: RouteLimits<Req>, req: Req, path: string, client: Client) {
    this.#limiter = limiter;
    this.#route = route;
    this.#rules = route.ruleSetFor(path);
    this.#req = req;
    this.#client = client;
  }

  /** The tightest decision so far. */
  get decision(): Decision | undefined {
    return this.#tightest;
  }

  /** Whether there are quota headers to send, which the response itself cannot change. */
  get areKnown(): boolean {
    return this.#tightest !== undefined && this.#tightest.limit !== Infinity && !this.#rules.hasCount;
  }

  writeTo(model: Headers): void {
    if (this.#tightest && this.#tightestRule)
      this.#limiter.writeQuota(model, this.#tightest, this.#tightestRule.rule, true);
  }

  noteCarrier(response: Response): void {
    this.#carrier = response;
  }

  /** Charges the limits that need only the client's address. */
  chargeAddress(): Outcome {
    const { lone, hasLate } = this.#rules;
    if (lone !== undefined) return hasLate ? undefined : this.#chargeLone(lone, undefined);
    const charge = this.#rules.earlyCharge(this.#req.method);
    if (charge.limits.length === 0) return undefined;
    const pending = this.#submit(this.#address, charge);
    return pending === undefined ? this.#conclude() : pending.then(this.#conclude.bind(this));
  }

  /** Charges the limits that are keyed, priced or chosen by a function. */
  chargeCaller(): Outcome {
    const { lone, hasLate } = this.#rules;
    if (!hasLate) return undefined;
    if (lone === undefined) return this.#chargeEachKey();
    return andThen(lone.bound.rule.key?.(this.#req), (key) => this.#chargeLone(lone, keyText(key)));
  }

  /** Gives back what the response says should not count, adds the quota headers, and reports the decision. */
  finish(response: Response | undefined): void {
    if (response !== undefined && this.#rules.hasCount) this.#refundUncounted(response);
    const decision = this.#tightest;
    const bound = this.#tightestRule;
    if (decision === undefined || bound === undefined) return;
    const limiter = this.#limiter;
    if (response !== undefined && response !== this.#carrier)
      limiter.writeQuota(response.headers, decision, bound.rule, false);
    if (response !== undefined && !decision.allowed) writeRetryAfter(response.headers, decision);
    limiter.adapter.onDecision?.(this.#req, decision.allowed);
    if (limiter.stats !== undefined) this.#record(limiter.stats, decision.allowed);
    if (limiter.options.onDecision !== undefined) this.#announce(decision, bound);
  }

  /** The key that the store gets. */
  protected keyFor(key: string): string {
    return key;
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

  #chargeLone({ bound, byAddress, byKey }: LoneRule<Req>, key: string | undefined): Outcome {
    const meter = key === undefined ? byAddress : byKey;
    this.#consider(plainDecision(meter(this.keyFor(key ?? this.#address))), bound);
    return this.#conclude();
  }

  #chargeEachKey(): Outcome {
    const req = this.#req;
    const keyed = andThen(this.#rules.lateLists(req, req.method), (lists) => identifyCaller(this.#limiter, req, lists));
    return andThen(keyed, (rules) => {
      if (rules instanceof Response) return rules;
      const costs = mapInOrder(rules, ({ bound: { rule } }) =>
        typeof rule.cost === "function" ? rule.cost(req) : (rule.cost ?? 1),
      );
      const charged = andThen(costs, (known) =>
        attempt(
          () => this.#submitAll(chargesByKey(rules, known)),
          (error) => {
            this.#cancel();
            throw error;
          },
        ),
      );
      return andThen(charged, () => this.#conclude());
    });
  }

  // Every key is charged even if another refuses, so that neither the wait nor a block depends on the rules' order.
  #submitAll(charges: Charges<Req>): Promise<void> | undefined {
    const pending: Promise<void>[] = [];
    for (const [key, charge] of charges) {
      if (charge.limits.length === 0) continue;
      // A counter that both stages reach, through a shared scope, is charged once.
      if (key === undefined)
        this.#refundWhere(({ address }) => charge.limits.some(({ name }) => name === address.name));
      const answer = this.#submit(key ?? this.#address, charge);
      if (answer) pending.push(answer);
    }
    return pending.length === 0 ? undefined : allOrFirstFailure(pending);
  }

  /** Gives back all that was charged. */
  #cancel(): void {
    this.#refundWhere(() => true);
  }

  #submit(given: string, charge: Charge<Req>): Promise<void> | undefined {
    const key = this.keyFor(given);
    const verdicts = this.#limiter.store.decide("consume", key, charge.limits, charge.costs);
    if (verdicts instanceof Promise) return verdicts.then(this.#keep.bind(this, key, charge));
    this.#keep(key, charge, verdicts);
    return undefined;
  }

  #keep(key: string, charge: Charge<Req>, verdicts: readonly Verdict[]): void {
    const index = indexOfTightest(verdicts);
    this.#receipts ??= new Receipts(this.#limiter.store);
    this.#receipts.add(key, charge, verdicts);
    this.#consider(verdicts[index] as Verdict, charge.rules[index] as BoundRule<Req>);
  }

  #consider(decision: Decision, bound: BoundRule<Req>): void {
    if (this.#tightest !== undefined && !isTighter(decision, this.#tightest)) return;
    this.#carrier = undefined;
    this.#tightest = decision;
    this.#tightestRule = bound;
  }

  #conclude(): Outcome {
    const decision = this.#tightest;
    if (decision === undefined || decision.allowed) return undefined;
    const bound = this.#tightestRule as BoundRule<Req>;
    this.#cancel();
    this.#limiter.adapter.onRefusal?.(this.#req, `The limit of ${describeRule(bound.rule)} was exceeded.`);
    return this.answerRefusal(decision, bound);
  }

  #refundUncounted(response: Response): void {
    this.#refundWhere(({ rule }) => {
      try {
        const counts: unknown = rule.count === undefined || rule.count(response);
        if (typeof counts === "boolean") return !counts;
        throw new TypeError("`count` must return true or false, and cannot be async.");
      } catch (error) {
        this.#limiter.adapter.logger.error(
          { err: error },
          "a rate limit's count function failed, so the request counts",
        );
        return false;
      }
    });
  }

  #refundWhere(isOwed: (bound: BoundRule<Req>) => boolean): void {
    if (this.#receipts === undefined) return;
    this.#receipts.refundWhere(isOwed);
    this.#tightest = undefined;
    for (const [decision, bound] of this.#receipts.decisions()) this.#consider(decision, bound);
  }

  #record(stats: StatsRecorder, allowed: boolean): void {
    for (const [subject, callers] of this.#receipts?.callersBySubject(this.#route.scope) ?? [])
      stats.record(subject, callers, allowed);
  }

  #announce(decision: Decision, bound: BoundRule<Req>): void {
    const { options, adapter } = this.#limiter;
    void attempt(
      () => options.onDecision?.(this.#req, withRule(decision, bound)),
      (error) => adapter.logger.error({ err: error }, "onDecision failed"),
    );
  }
}

function chargesByKey<Req>(rules: readonly KeyedRule<Req>[], costs: readonly number[]): Charges<Req> {
  const charges = new Map<string | undefined, Charge<Req>>();
  for (const [index, { bound, key }] of rules.entries()) {
    const charge = charges.get(key) ?? chargeFor<Req>([], key === undefined ? "address" : "key");
    addToCharge(charge, bound, wholeCost(costs[index] as number));
    charges.set(key, charge);
  }
  return charges;
}

// Unlike `Promise.all`, it waits for every charge, so that a failure finds all the receipts there to refund.
async function allOrFirstFailure(pending: readonly Promise<void>[]): Promise<void> {
  for (const result of await Promise.allSettled(pending)) if (result.status === "rejected") throw result.reason;
}

function explainRefusal({ limit, retryAfterMs }: Decision): string {
  if (retryAfterMs !== Infinity) return `Too many requests. Try again in ${describeWait(retryAfterMs)}.`;
  if (limit === 0) return "Your limit for this request is 0, so waiting will not help. Ask the site for a quota.";
  return `This request costs more than the whole limit of ${limit}, so waiting will not help. Ask for less at once.`;
}
