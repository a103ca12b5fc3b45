import type { Limit, Verdict } from "../../store.js";
import { CounterStore } from "../counter-store.js";
/** Options for a `MemoryStore`. */
export interface MemoryStoreOptions {
    /** The clock, in milliseconds. Defaults to a monotonic one, which a change of the system's time does not move. */
    now?: () => number;
    /** The most counters to keep, over all limits. Newcomers beyond it share overflow buckets. Defaults to a million. */
    maxKeys?: number;
}
/** Counters in this process's memory. It has no timers: each few calls free a few expired keys. */
export declare class MemoryStore extends CounterStore {
    #private;
    constructor(options?: MemoryStoreOptions);
    /** How many counters it holds, with those that have expired and are yet to be freed. */
    get size(): number;
    consume(key: string, limits: readonly Limit[], costs: readonly number[]): Verdict[];
    reset(key: string | undefined, limits: readonly Limit[]): void;
    /** The names of all counters, whichever key has them. */
    namesOf(): string[];
    clear(): void;
    /** Frees every counter. */
    close(): void;
}
export {};
