import { andThen, attempt, type MaybePromise } from "../../support/maybe-promise.ts";
import { addToCharge, type BoundRule, type Charge, chargeFor, withRule } from "../charge.ts";
import { type Decision, indexOfTightest, isTighter } from "../decision.ts";
import { describeRule, wholeCost } from "../rules.ts";
import type { Caller } from "../stats.ts";
import type { Limit, Verdict } from "../store.ts";
import { identifyCaller, type KeyedRule, keyText } from "./callers.ts";
import type { BareRequest, Client, Gate } from "./gate.ts";
import { writeRetryAfter } from "./headers.ts";
import { inTurn } from "./in-turn.ts";
import type { Policy } from "./policy.ts";
import { refuse } from "./refusal.ts";
import type { RuleSet } from "./rule-set.ts";

/** One atomic step at the store: what was asked for one key, and what it said. */
interface Receipt<Req> {
  readonly key: string;
  readonly charge: Charge<Req>;
  readonly verdicts: readonly Verdict[];
  /** The indexes of the limits that have been given back. */
  refunded: Set<number> | undefined;
}

/** What to charge to each key. An undefined key is the client's address. */
type Charges<Req> = readonly (readonly [key: string | undefined, charge: Charge<Req>])[];

/** Nothing lets the request on. A refusal is a response, or a thrown `HttpError`. */
type Outcome = MaybePromise<Response | undefined>;

/** One request's passage through its limits: charged in two stages, and settled when its response is known. */
export class Visit<Req extends BareRequest> {
  readonly #gate: Gate<Req>;
  readonly #policy: Policy<Req>;
  readonly #rules: RuleSet<Req>;
  readonly #req: Req;
  readonly #client: Client;
  readonly #receipts: Receipt<Req>[] = [];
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

  stampOn(headers: Headers): void {
    if (this.#tightest && this.#tightestRule) this.#gate.writeQuota(headers, this.#tightest, this.#tightestRule.rule);
  }

  noteStamped(response: Response): void {
    this.#stamped = response;
  }

  /** Charges the limits that need only the client's address. */
  chargeAddress(): Outcome {
    const charge = this.#rules.earlyCharge(this.#req);
    if (charge.limits.length === 0) return undefined;
    const pending = this.#submit(this.#address, charge);
    return pending === undefined ? this.#conclude() : pending.then(this.#conclude.bind(this));
  }

  /** Charges the limits that are keyed, priced or chosen by a function. */
  chargeCaller(): Outcome {
    return this.#rules.hasLate ? this.#chargeLate() : undefined;
  }

  /** Gives back what the response says should not count, adds the quota headers, and reports the decision. */
  finish(response: Response | undefined): void {
    if (response !== undefined && this.#rules.hasCount) this.#refundUncounted(response);
    const decision = this.#tightest;
    const bound = this.#tightestRule;
    if (decision === undefined || bound === undefined) return;
    const gate = this.#gate;
    if (response !== undefined && response !== this.#stamped) this.stampOn(response.headers);
    if (response !== undefined && !decision.allowed) writeRetryAfter(response.headers, decision);
    gate.host.onDecision?.(this.#req, decision.allowed);
    if (gate.tally !== undefined) this.#tally(decision.allowed);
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

  #chargeLate(): Outcome {
    const { soleKey } = this.#rules;
    if (soleKey === undefined || this.#gate.options.onIdentifyError !== undefined) return this.#chargeEachKey();
    return andThen(soleKey.keyOf(this.#req), (given) => {
      const key = keyText(given);
      return this.#submitAll([[key, key === undefined ? soleKey.byAddress : soleKey.byKey]]);
    });
  }

  #chargeEachKey(): Outcome {
    const req = this.#req;
    const keyed = andThen(this.#rules.lateLists(req), (lists) => identifyCaller(this.#gate, req, lists));
    return andThen(keyed, (rules) => {
      if (rules instanceof Response) return rules;
      const costs = inTurn(rules, ({ bound: { rule } }) =>
        andThen(typeof rule.cost === "function" ? rule.cost(req) : (rule.cost ?? 1), (cost) => cost),
      );
      return andThen(costs, (known) =>
        this.#submitAll(this.#orCancel(() => chargesByKey(rules, known)) as Charges<Req>),
      );
    });
  }

  // Every key is charged even if another refuses, so that neither the wait nor a block depends on the rules' order.
  #submitAll(charges: Charges<Req>): Outcome {
    const submitted = this.#orCancel(() => {
      let pending: Promise<void>[] | undefined;
      for (const [key, charge] of charges) {
        if (charge.limits.length === 0) continue;
        // A counter that both stages reach, through a shared scope, is charged once.
        if (key === undefined)
          this.#refundWhere(({ address }) => charge.limits.some(({ name }) => name === address.name));
        const answer = this.#submit(key ?? this.#address, charge);
        if (answer) pending = [...(pending ?? []), answer];
      }
      return pending && allOrFirstFailure(pending);
    });
    return submitted instanceof Promise ? submitted.then(() => this.#conclude()) : this.#conclude();
  }

  /** Gives back all that was charged. */
  #cancel(): void {
    this.#refundWhere(() => true);
  }

  #orCancel<T>(work: () => MaybePromise<T>): MaybePromise<T> {
    return attempt(work, (error) => {
      this.#cancel();
      throw error;
    });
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
    this.#receipts.push({ key, charge, verdicts, refunded: undefined });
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
        return rule.count !== undefined && !rule.count(response);
      } catch (error) {
        this.#gate.host.logger.error({ err: error }, "a rate limit's count function failed, so the request counts");
        return false;
      }
    });
  }

  // Refunds are not waited for: one that is lost errs toward refusing.
  #refundWhere(isOwed: (bound: BoundRule<Req>) => boolean): void {
    this.#tightest = undefined;
    for (const receipt of this.#receipts) {
      const { key, charge, verdicts } = receipt;
      const wasCharged = verdicts.every(({ allowed }) => allowed);
      const owed = [...charge.rules.keys()].filter(
        (index) => wasCharged && !receipt.refunded?.has(index) && isOwed(charge.rules[index] as BoundRule<Req>),
      );
      if (owed.length > 0) {
        const limits = owed.map((index) => charge.limits[index] as Limit);
        void this.#gate.ledger.refund(
          key,
          limits,
          owed.map((index) => charge.costs[index] as number),
          verdicts,
        );
        receipt.refunded = new Set([...(receipt.refunded ?? []), ...owed]);
      }
      for (const [index, verdict] of verdicts.entries()) {
        const returned = receipt.refunded?.has(index) ? (charge.costs[index] as number) : 0;
        this.#consider(afterRefund(verdict, returned), charge.rules[index] as BoundRule<Req>);
      }
    }
  }

  // The route and each named scope get one entry in total, and one for each of their callers.
  #tally(allowed: boolean): void {
    const callers = new Map<string, Map<string, Caller>>();
    for (const { key, charge } of this.#receipts) {
      for (const subject of [this.#policy.scope, ...charge.rules.flatMap(({ rule }) => rule.scope ?? [])]) {
        const known = callers.get(subject) ?? new Map<string, Caller>();
        callers.set(subject, known.set(`${charge.kind} ${key}`, { kind: charge.kind, key }));
      }
    }
    for (const [subject, known] of callers) this.#gate.tally?.record(subject, [...known.values()], allowed);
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
  return [...charges];
}

// Unlike `Promise.all`, it waits for every charge, so that a failure finds all the receipts there to refund.
async function allOrFirstFailure(pending: readonly Promise<void>[]): Promise<void> {
  for (const result of await Promise.allSettled(pending)) if (result.status === "rejected") throw result.reason;
}

function afterRefund(verdict: Decision, cost: number): Decision {
  if (cost === 0) return verdict;
  const remaining = Math.min(verdict.limit, verdict.remaining + cost);
  return { ...verdict, remaining, resetMs: remaining === verdict.limit ? 0 : verdict.resetMs };
}
