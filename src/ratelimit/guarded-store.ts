import { HttpError } from "../http/errors.ts";
import type { Logger } from "../observe/logger.ts";
import { andThen, attempt, type MaybePromise } from "../support/maybe-promise.ts";
import type { Charge } from "./charge.ts";
import { type Decision, UNLIMITED } from "./decision.ts";
import { wholeCost } from "./rules.ts";
import type { Limit, Store, Verdict } from "./store.ts";
import { CONSUME_ONE, MemoryStore } from "./stores/memory/store.ts";
import type { Mode } from "./strategies/decide.ts";

const MEANWHILE = {
  fallback: "each process counts by itself",
  allow: "requests pass unlimited",
  deny: "limited requests get a 503",
};

/** What happens while the store is out: limits within each process, no limits, or a 503. */
export type StoreErrorPolicy = keyof typeof MEANWHILE;

export interface GuardOptions {
  readonly onStoreError: StoreErrorPolicy | undefined;
  readonly logger: Logger;
  onStoreStatus?(isUp: boolean): void;
}

/** Charges one hit, by default at its rule's cost. The answer holds only until the next call, so copy it. */
export type Meter = (key: string, cost?: number) => Decision;

const LONGEST_PLAIN_KEY = 64;
const PROBE_INTERVAL_MS = 500;
/** A probe writes, since a store that is full or read-only would still answer a peek. */
const PROBE: Limit = { name: "probe", strategy: "fixed-window", windowMs: 1, limit: 1e9, burst: 1e9, blockMs: 0 };

/** All traffic to a store goes through here. Once the store has failed, nothing waits for it until a probe gets by. */
export class GuardedStore {
  readonly inner: Store;
  readonly #options: GuardOptions;
  readonly #policy: StoreErrorPolicy;
  #outage: { readonly cause: unknown; readonly since: number; readonly key: string } | undefined;
  /** It outlives an outage, so that a store that comes and goes does not hand out a fresh quota each time. */
  #standIn: MemoryStore | undefined;
  #chargedToStandIn: WeakSet<readonly Verdict[]> | undefined;
  #isClosed = false;

  constructor(store: Store, options: GuardOptions) {
    const methods = ["consume", "peek", "refund", "reset", "close"] as const;
    if (typeof store?.isAsync !== "boolean" || !methods.every((name) => typeof store[name] === "function")) {
      throw new TypeError(`A rate-limit store needs isAsync, ${methods.join(", ")}. Try new MemoryStore().`);
    }
    const { onStoreError = "fallback" } = options;
    if (!Object.hasOwn(MEANWHILE, onStoreError)) {
      throw new TypeError(`onStoreError is ${Bun.inspect(onStoreError)}. It must be "fallback", "allow" or "deny".`);
    }
    this.inner = store;
    this.#options = options;
    this.#policy = onStoreError;
  }

  /** Throws a 503 if the store is out and the policy is to deny. */
  decide(
    mode: Mode,
    given: string,
    limits: readonly Limit[],
    costs: readonly number[],
  ): MaybePromise<readonly Verdict[]> {
    const key = storedKey(given);
    if (this.#outage === undefined) {
      try {
        const store = this.inner;
        const answer = mode === "consume" ? store.consume(key, limits, costs) : store.peek(key, limits, costs);
        return Array.isArray(answer) ? answer : this.#await(answer, mode, key, limits, costs);
      } catch (error) {
        this.#fail(error, key);
      }
    }
    return this.#decideAlone(mode, key, limits, costs);
  }

  /** A way to make one charge again and again with no lists, if it is of one limit and the store is in memory. */
  meterFor({ limits, costs }: Pick<Charge, "limits" | "costs">): Meter | undefined {
    if (this.inner.constructor !== MemoryStore || limits.length !== 1) return undefined;
    const [store, limit, usualCost] = [this.inner as MemoryStore, limits[0] as Limit, costs[0] as number];
    return (key, given) => {
      const cost = given === undefined ? usualCost : wholeCost(given);
      try {
        return store[CONSUME_ONE](storedKey(key), limit, cost);
      } catch (error) {
        return this.#failOver(error, storedKey(key), limit, cost);
      }
    };
  }

  /** Given the verdicts of a charge, it refunds that very charge, where it was made. It never fails. */
  refund(
    given: string,
    limits: readonly Limit[],
    costs: readonly number[],
    charged?: readonly Verdict[],
  ): MaybePromise<void> {
    const key = storedKey(given);
    const chargedAt = charged?.[0]?.at;
    const isStandIns = charged === undefined ? this.#outage !== undefined : this.#chargedToStandIn?.has(charged);
    if (isStandIns) return this.#standIn?.refund(key, limits, costs, chargedAt);
    if (this.#outage !== undefined) return;
    return attempt(
      () => this.inner.refund(key, limits, costs, chargedAt),
      (error) => this.#fail(error, key),
    );
  }

  /** False if the store is out, so that only this process's own counts were forgotten. */
  reset(given: string | undefined, limits: readonly Limit[]): MaybePromise<boolean> {
    const key = given === undefined ? undefined : storedKey(given);
    this.#standIn?.reset(key, limits);
    if (this.#outage !== undefined) return false;
    return attempt(
      () => andThen(this.inner.reset(key, limits), () => true),
      (error) => {
        this.#fail(error, key ?? "");
        return false;
      },
    );
  }

  /** Ends any probing. The store is its owner's to close. */
  close(): void {
    this.#isClosed = true;
  }

  #await(
    answer: MaybePromise<readonly Verdict[]>,
    mode: Mode,
    key: string,
    limits: readonly Limit[],
    costs: readonly number[],
  ): Promise<readonly Verdict[]> {
    return Promise.resolve(answer).catch((error: unknown) => {
      this.#fail(error, key);
      return this.#decideAlone(mode, key, limits, costs);
    });
  }

  #failOver(cause: unknown, key: string, limit: Limit, cost: number): Decision {
    this.#fail(cause, key);
    return this.#decideAlone("consume", key, [limit], [cost])[0] as Verdict;
  }

  #decideAlone(mode: Mode, key: string, limits: readonly Limit[], costs: readonly number[]): readonly Verdict[] {
    if (this.#policy === "deny") {
      const detail = "Rate limits cannot be checked just now. Try again in a moment.";
      throw new HttpError(503, detail, { headers: { "retry-after": "1" }, cause: this.#outage?.cause });
    }
    this.#standIn ??= new MemoryStore();
    // Even when failing open, a limit of 0 or a cost above the limit needs no store to be refused.
    const verdicts =
      this.#policy === "fallback"
        ? this.#standIn[mode](key, limits, costs)
        : this.#standIn.peek(key, limits, costs).map((it) => (it.allowed ? { ...UNLIMITED, at: it.at } : it));
    this.#chargedToStandIn ??= new WeakSet();
    this.#chargedToStandIn.add(verdicts);
    return verdicts;
  }

  #fail(cause: unknown, key: string): void {
    if (this.#outage !== undefined) return;
    this.#outage = { cause, since: performance.now(), key };
    const reason = cause instanceof Error ? cause.message : String(cause);
    this.#options.logger.error({ reason, meanwhile: MEANWHILE[this.#policy] }, "the rate-limit store is out");
    this.#options.onStoreStatus?.(false);
    GuardedStore.#probeSoon(new WeakRef(this));
  }

  // The timer holds neither the process nor the store, so one that a hot reload left behind just lapses.
  static #probeSoon(ref: WeakRef<GuardedStore>): void {
    const probe = (): void => {
      const store = ref.deref();
      if (store !== undefined) void store.#probe(ref);
    };
    setTimeout(probe, PROBE_INTERVAL_MS).unref();
  }

  async #probe(ref: WeakRef<GuardedStore>): Promise<void> {
    const outage = this.#outage;
    if (outage === undefined || this.#isClosed) return;
    try {
      // With the key that failed, it reaches the very node of a cluster that did.
      await this.inner.consume(outage.key, [PROBE], [1]);
    } catch {
      return GuardedStore.#probeSoon(ref);
    }
    this.#outage = undefined;
    const seconds = Math.round((performance.now() - outage.since) / 1000);
    this.#options.logger.info({ seconds }, "the rate-limit store is back");
    this.#options.onStoreStatus?.(true);
  }
}

/** A digest is longer than any plain key, so the two never meet. UTF-8 would merge keys with lone surrogates. */
export function storedKey(key: string): string {
  if (key.length <= LONGEST_PLAIN_KEY && key.isWellFormed()) return key;
  return `sha256:${Bun.CryptoHasher.hash("sha256", Buffer.from(key, "utf16le"), "hex")}`;
}
