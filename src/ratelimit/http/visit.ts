import { andThen, attempt, type MaybePromise } from "../../support/maybe-promise.ts";
import { addToCharge, type BoundRule, type Charge, chargeFor, withRule } from "../charge.ts";
import { type Decision, indexOfTightest, isTighter, plainDecision } from "../decision.ts";
import { describeRule, wholeCost } from "../rules.ts";
import type { Tally } from "../stats.ts";
import type { Verdict } from "../store.ts";
import { identifyCaller, type KeyedRule, keyText } from "./callers.ts";
import type { BareRequest, Client, Gate } from "./gate.ts";
import { writeRetryAfter } from "./headers.ts";
import { inTurn } from "./in-turn.ts";
import type { Policy } from "./policy.ts";
import { Receipts } from "./receipts.ts";
import { refuse } from "./refusal.ts";
import type { LoneRule, RuleSet } from "./rule-set.ts";

/** What to charge to each key. An undefined key is the client's address. */
type Charges<Req> = ReadonlyMap<string | undefined, Charge<Req>>;

/** Nothing lets the request on. A refusal is a response, or a thrown `HttpError`. */
type Outcome = MaybePromise<Response | undefined>;

/** One request's passage through its limits: charged in two stages, and settled when its response is known. */
export class Visit<Req extends BareRequest> {
  readonly #gate: Gate<Req>;
  readonly #policy: Policy<Req>;
  readonly #rules: RuleSet<Req>;
  readonly #req: Req;
  readonly #client: Client;
  #receipts: Receipts<Req> | undefined;
  #tightest: Decision | undefined;
  #tightestRule: BoundRule<Req> | undefined;
  /** The response that already has the headers for the tightest decision. */
  #stamped: Response | undefined;

  constructor(gate: Gate<Req>, policy: Policy<Req>, req: Req, path: string, client: Client) {
    this.#gate = gate;
    this.#policy = policy;
    this.#rules = policy.ruleSetFor(path);
    this.#req = req;
    this.#client = client;
  }

  /** The tightest decision so far. */
  get decision(): Decision | undefined {
    return this.#tightest;
  }

  /** Whether there are quota headers to send, which the response itself cannot change. */
  get isSettled(): boolean {
    return this.#tightest !== undefined && this.#tightest.limit !== Infinity && !this.#rules.hasCount;
  }

  stampOn(model: Headers): void {
    if (this.#tightest && this.#tightestRule)
      this.#gate.writeQuota(model, this.#tightest, this.#tightestRule.rule, true);
  }

  noteStamped(response: Response): void {
    this.#stamped = response;
  }

  /** Charges the limits that need only the client's address. */
  chargeAddress(): Outcome {
    const { lone, hasLate } = this.#rules;
    if (lone !== undefined) return hasLate ? undefined : this.#chargeLone(lone, undefined);
    const charge = this.#rules.earlyCharge(this.#req);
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
    const gate = this.#gate;
    if (response !== undefined && response !== this.#stamped)
      gate.writeQuota(response.headers, decision, bound.rule, false);
    if (response !== undefined && !decision.allowed) writeRetryAfter(response.headers, decision);
    gate.host.onDecision?.(this.#req, decision.allowed);
    if (gate.tally !== undefined) this.#tally(gate.tally, decision.allowed);
    if (gate.options.onDecision !== undefined) this.#announce(decision, bound);
  }

  /** The key that the store gets. */
  protected keyFor(key: string): string {
    return key;
  }

  protected answerRefusal(decision: Decision, bound: BoundRule<Req>): Outcome {
    return refuse(this.#gate, this.#req, decision, bound);
  }

  // Asked for only where a rule counts it, as Bun takes long to tell it.
  get #address(): string {
    return this.#gate.addressKey(this.#req, this.#client);
  }

  #chargeLone({ bound, byAddress, byKey }: LoneRule<Req>, key: string | undefined): Outcome {
    const meter = key === undefined ? byAddress : byKey;
    this.#consider(plainDecision(meter(this.keyFor(key ?? this.#address))), bound);
    return this.#conclude();
  }

  #chargeEachKey(): Outcome {
    const req = this.#req;
    const keyed = andThen(this.#rules.lateLists(req), (lists) => identifyCaller(this.#gate, req, lists));
    return andThen(keyed, (rules) => {
      if (rules instanceof Response) return rules;
      const costs = inTurn(rules, ({ bound: { rule } }) =>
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
    const verdicts = this.#gate.ledger.decide("consume", key, charge.limits, charge.costs);
    if (verdicts instanceof Promise) return verdicts.then(this.#keep.bind(this, key, charge));
    this.#keep(key, charge, verdicts);
    return undefined;
  }

  #keep(key: string, charge: Charge<Req>, verdicts: readonly Verdict[]): void {
    const index = indexOfTightest(verdicts);
    this.#receipts ??= new Receipts(this.#gate.ledger);
    this.#receipts.add(key, charge, verdicts);
    this.#consider(verdicts[index] as Verdict, charge.rules[index] as BoundRule<Req>);
  }

  #consider(decision: Decision, bound: BoundRule<Req>): void {
    if (this.#tightest !== undefined && !isTighter(decision, this.#tightest)) return;
    this.#stamped = undefined;
    this.#tightest = decision;
    this.#tightestRule = bound;
  }

  #conclude(): Outcome {
    const decision = this.#tightest;
    if (decision === undefined || decision.allowed) return undefined;
    const bound = this.#tightestRule as BoundRule<Req>;
    this.#cancel();
    this.#gate.host.onRefusal?.(this.#req, `The limit of ${describeRule(bound.rule)} was exceeded.`);
    return this.answerRefusal(decision, bound);
  }

  #refundUncounted(response: Response): void {
    this.#refundWhere(({ rule }) => {
      try {
        const counts: unknown = rule.count === undefined || rule.count(response);
        if (typeof counts === "boolean") return !counts;
        throw new TypeError("`count` must return true or false, and cannot be async.");
      } catch (error) {
        this.#gate.host.logger.error({ err: error }, "a rate limit's count function failed, so the request counts");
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

  #tally(tally: Tally, allowed: boolean): void {
    for (const [subject, callers] of this.#receipts?.callersBySubject(this.#policy.scope) ?? [])
      tally.record(subject, callers, allowed);
  }

  #announce(decision: Decision, bound: BoundRule<Req>): void {
    const { options, host } = this.#gate;
    void attempt(
      () => options.onDecision?.(this.#req, withRule(decision, bound)),
      (error) => host.logger.error({ err: error }, "onDecision failed"),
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
