import { andThen, attempt, firstResult, type MaybePromise } from "../../support/maybe-promise.ts";
import { addToCharges, type BoundRule, type Charge, fixedCostOf } from "../charge.ts";
import type { Client } from "../keys.ts";
import { isCost, wholeCost } from "../rule-checks.ts";
import type { AppLimiter, BareRequest } from "./app-limiter.ts";
import type { Identity } from "./options.ts";
import { type BoundLists, isForGroup, type RuleSet } from "./rule-set.ts";

/** Works out what one request's caller is charged. It runs `identify`, and each plan and key function, once. */
export class CallerCharges<Req extends BareRequest> {
  readonly charges: Charge<Req>[] = [];
  /** The rules that plans picked, each with its key. Undefined stands for the client's address. */
  readonly picked: [key: string | undefined, bound: BoundRule<Req>][] = [];
  readonly #limiter: AppLimiter<Req>;
  readonly #req: Req;
  readonly #client: Client;
  readonly #charged: { cancel(): void };
  /** Each key function that has run, and what it gave. */
  readonly #keys: [keyOf: unknown, key: string | undefined][] = [];
  #identity: Identity | null | undefined;
  /** What `onIdentifyError` answered. */
  #answer: Response | undefined;

  /** `charged` is what the request has been charged so far, which a cost that is not valid undoes. */
  constructor(limiter: AppLimiter<Req>, req: Req, client: Client, charged: { cancel(): void }) {
    this.#charged = charged;
    this.#limiter = limiter;
    this.#req = req;
    this.#client = client;
  }

  /** Gives a response if `onIdentifyError` answers, and then the charges do not count. */
  collect(rules: RuleSet<Req>): MaybePromise<Response | undefined> {
    const { method } = this.#req;
    const written = rules.lateLists(method);
    if (!rules.hasPlans) return this.#collectFrom(written, written.length);
    return andThen(rules.plannedLists(this.#req, method), (planned) =>
      this.#collectFrom([...written, ...planned], written.length),
    );
  }

  #collectFrom(lists: BoundLists<Req>, firstPlanned: number): MaybePromise<Response | undefined> {
    const { identify } = this.#limiter.options;
    const addAll = (): MaybePromise<Response | undefined> =>
      this.#answer ??
      firstResult(lists, (list) =>
        firstResult(list, (bound) => this.#add(bound, list, lists.indexOf(list) >= firstPlanned)),
      );
    if (identify === undefined || lists.every((list) => list.length === 0)) return addAll();
    return andThen(this.#lookUp(identify), (identity) => {
      if (identity !== null && identity !== undefined && (typeof identity !== "object" || !("key" in identity))) {
        throw new TypeError("`identify` must return { key, group? }, or null to count the client's address.");
      }
      this.#identity = identity;
      return addAll();
    });
  }

  #add(bound: BoundRule<Req>, list: readonly BoundRule<Req>[], isPlanned: boolean): MaybePromise<Response | undefined> {
    if (!isForGroup(bound, list, this.#identity?.group ?? undefined)) return undefined;
    if (!bound.rule.shadow) return this.#price(bound, isPlanned);
    return attempt(
      () => this.#price(bound, isPlanned),
      (err) => void this.#limiter.adapter.logger.error({ err }, "a shadow rate limit failed, and was left out"),
    );
  }

  #price(bound: BoundRule<Req>, isPlanned: boolean): MaybePromise<Response | undefined> {
    const { cost = 1 } = bound.rule;
    return andThen(
      this.#keyFor(bound),
      (key) =>
        this.#answer ??
        andThen(typeof cost === "function" ? cost(this.#req) : cost, (known) => {
          if (!isCost(known) && !bound.rule.shadow) this.#charged.cancel();
          addToCharges(this.charges, bound, key === undefined ? "address" : "key", key, wholeCost(known));
          if (isPlanned) this.picked.push([key, bound]);
          return undefined;
        }),
    );
  }

  #keyFor({ rule: { key: keyOf, shadow } }: BoundRule<Req>): MaybePromise<string | undefined> {
    if (keyOf === undefined) return this.#limiter.callerKey(this.#identity?.key, this.#client);
    const known = this.#keys.find(([other]) => other === keyOf);
    if (known) return known[1];
    return andThen(shadow ? keyOf(this.#req) : this.#lookUp(keyOf), (given) => {
      const key = this.#limiter.callerKey(given, this.#client);
      this.#keys.push([keyOf, key]);
      return key;
    });
  }

  #lookUp<T>(find: (req: Req) => MaybePromise<T>): MaybePromise<T | undefined> {
    const req = this.#req;
    const { options, adapter } = this.#limiter;
    const { onIdentifyError } = options;
    if (onIdentifyError === undefined) return find(req);
    return attempt<T | undefined>(
      () => find(req),
      (error) =>
        andThen(
          adapter.respond(req, 401, () => onIdentifyError(req, error)),
          (response) => {
            this.#answer = response;
            return undefined;
          },
        ),
    );
  }
}

/**
 * What a request that was turned away before its caller was known is charged by address. The app's functions may
 * count on a user, so only the plans are tried. A rule that admits nothing is left out, as logging in may change that.
 */
export function anonymousCharges<Req extends BareRequest>(rules: RuleSet<Req>, req: Req): MaybePromise<Charge<Req>[]> {
  const planned = attempt(
    () => rules.plannedLists(req, req.method),
    () => [],
  );
  return andThen(planned, (lists) => {
    const charges: Charge<Req>[] = [];
    for (const bound of [...rules.lateLists(req.method), ...lists].flat()) {
      const [cost, { burst }] = [fixedCostOf(bound.rule), bound.address];
      if (bound.rule.group !== undefined || burst === 0) continue;
      addToCharges(charges, bound, "address", undefined, cost > burst ? 1 : cost);
    }
    return charges;
  });
}
