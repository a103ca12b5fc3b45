import type { Limit } from "../store.js";
import { CounterStore } from "./counter-store.js";
/** Options for a `SqliteStore`. */
export interface SqliteStoreOptions {
    /** The clock, in milliseconds, which every process must share. Defaults to `Date.now`. */
    now?: () => number;
    /** How long to wait for another process's lock, unless the last write failed. Defaults to 1000. */
    timeoutMs?: number;
}
/** Counters in a SQLite file. The processes of one host share them, and they survive a restart. */
export declare class SqliteStore extends CounterStore {
    #private;
    /** Makes the file if there is none. */
    constructor(path: string, options?: SqliteStoreOptions);
    reset(key: string | undefined, limits: readonly Limit[]): void;
    /** The names of a key's counters. */
    namesOf(key: string): string[];
    clear(): void;
    /** Closes the file. The counters stay in it. */
    close(): void;
}
export {};
