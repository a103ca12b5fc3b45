import type { Limit, Store, Verdict } from "../store.js";
/** Options for a `SqliteStore`. */
export interface SqliteStoreOptions {
    /** The clock, in milliseconds, which every process must share. Defaults to `Date.now`. */
    now?: () => number;
    /** How long to wait for another process's lock, unless the last write failed. Defaults to 1000. */
    timeoutMs?: number;
}
/** Counters in a SQLite file. The processes of one host share them, and they survive a restart. */
export declare class SqliteStore implements Store {
    #private;
    readonly isAsync = false;
    /** Makes the file if there is none. */
    constructor(path: string, options?: SqliteStoreOptions);
    consume(key: string, limits: readonly Limit[], costs: readonly number[]): Verdict[];
    peek(key: string, limits: readonly Limit[], costs: readonly number[]): Verdict[];
    refund(key: string, limits: readonly Limit[], costs: readonly number[], chargedAt?: number): void;
    reset(key: string | undefined, limits: readonly Limit[]): void;
    /** Closes the file. The counters stay in it. */
    close(): void;
}
export {};
