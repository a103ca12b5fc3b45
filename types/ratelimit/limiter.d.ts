import { type Logger } from "../observe/logger.js";
import type { MaybePromise } from "../support/maybe-promise.js";
import { type Decision } from "./decision.js";
import type { Duration } from "./duration.js";
import { type StoreErrorPolicy } from "./guarded-store.js";
import { type Rules } from "./rules.js";
import { type Stats } from "./stats.js";
import type { Store } from "./store.js";
import { MemoryStore } from "./stores/memory/store.js";
/** Whom a limiter counts: any text or number, or a client's address, which is grouped as the addresses of requests are. */
export type Key = string | number | {
    readonly address: string;
};
/** A value from a synchronous store, and a promise of it from an asynchronous one. */
export type Answer<S extends Store, T> = boolean extends S["isAsync"] ? MaybePromise<T> : S["isAsync"] extends true ? Promise<T> : T;
/** Options for a `RateLimiter`. */
export interface RateLimiterOptions<S extends Store = Store> {
    /** Defaults to a `MemoryStore` of the limiter's own. */
    store?: S;
    /** For the rules that name none. Limiters share counters only within a scope, and a shared store needs one. */
    scope?: string;
    /** Keeps statistics over this window. Off unless given. */
    stats?: Duration | false;
    /** Called after each `consume`. */
    onDecision?: (key: string, decision: Decision) => void;
    /** Defaults to `"fallback"`. With `"deny"`, `consume` and `peek` throw an `HttpError` with status 503. */
    onStoreError?: StoreErrorPolicy;
    /** Hears of the store's outages. Defaults to the console. */
    logger?: Logger;
}
/** Counts hits by key against stacked rules. It answers at once, or with promises where its store does. */
export declare class RateLimiter<S extends Store = MemoryStore, Req = unknown> {
    #private;
    constructor(rules: Rules<Req>, options?: RateLimiterOptions<S>);
    /** Charges a hit to every rule, or to none if any refuses. `cost` defaults to each rule's own. */
    consume(key: Key, cost?: number): Answer<S, Decision>;
    /** Says whether a hit would pass, how long it would have to wait, and what is left now. It charges nothing. */
    peek(key: Key, cost?: number): Answer<S, Decision>;
    /** Gives back the latest charges, up to `cost`. A count never goes below zero. */
    refund(key: Key, cost?: number): Answer<S, void>;
    /** Forgets the counts and blocks of one key, or with no argument, of all. False if the store is out. */
    reset(...which: [] | [key: Key]): Answer<S, boolean>;
    /**
     * Replaces the rules, in this process. A changed limit keeps its count. Where one rule replaces one, it takes the
     * options that it leaves out, but for `burst`, from the old one. Otherwise the rules mean just what they say.
     */
    update(rules: Rules<Req>): void;
    /** This process's recent decisions, for one key or in total. It needs the `stats` option. */
    stats(key?: Key): Stats;
}
export {};
