import type { Decision } from "../../decision.ts";
import type { Limit } from "../../store.ts";
import type { Counter } from "../../strategies/counter.ts";
import { decide } from "../../strategies/decide.ts";
import { EXACT_LIMIT } from "../../strategies/sliding-window.ts";
import { PackedCounter } from "./packed-counter.ts";

/** What the tables of one store share. */
export interface KeyCounts {
  readonly maxKeys: number;
  keys: number;
  /** How many keys had no record when they came, ever. It sets the pace of the sweep. */
  newcomers: number;
}

const OVERFLOW_BUCKETS = 4096;
const FIRST_RING_CAPACITY = 16;
/** Secret, so that a client cannot choose whose bucket to fall in. */
const OVERFLOW_SEED = Math.floor(Math.random() * 2 ** 32);

/** The counters of one limit. The counter that a method gives is valid until the next call on the table. */
export class Table {
  readonly name: string;
  /** Whether its times are dates, and not readings of the store's own clock. */
  readonly isDated: boolean;
  /** A string is a key, and a number is an overflow bucket. */
  readonly #handles = new Map<string | number, number>();
  readonly #keyCounts: KeyCounts;
  readonly #packed: PackedCounter;
  readonly #blank: number;
  readonly #isSliding: boolean;
  #buckets = 0;
  #sweep: Iterator<[string | number, number], undefined> | undefined;

  constructor({ name, strategy, windowMs }: Limit, keyCounts: KeyCounts) {
    this.name = name;
    this.isDated = strategy === "calendar";
    this.#isSliding = strategy === "sliding-window";
    this.#keyCounts = keyCounts;
    this.#packed = new PackedCounter(windowMs);
    this.#blank = this.#packed.create(0, 0);
  }

  get isEmpty(): boolean {
    return this.#handles.size === 0;
  }

  /** The counter that stands for `key`, without making one. It must not be charged. */
  find(key: string, now: number): Counter {
    return this.#select(key, now) ?? this.#selectBucket(key, now) ?? this.#packed.select(this.#blank, now);
  }

  /** The key's own counter, or when the store is full, one that it shares with other newcomers. */
  open(key: string, limit: Limit, now: number): Counter {
    return this.#select(key, now) ?? this.#admit(key, limit, now);
  }

  /** Decides one hit. The answer holds only until the next call, so copy it. */
  consume(key: string, limit: Limit, cost: number, now: number): Decision {
    const handle = this.#handles.get(key);
    let admitted: Decision | undefined;
    if (this.#isSliding && handle !== undefined && cost === 1) {
      const packed = this.#packed;
      admitted =
        limit.limit > EXACT_LIMIT
          ? packed.admitMergedHit(handle, limit, now)
          : packed.admitPlainHit(handle, limit, now);
    }
    return admitted ?? this.#decide(handle, key, limit, cost, now);
  }

  delete(id: string | number): void {
    if (this.#select(id, 0) === undefined) return;
    this.#packed.release();
    this.#handles.delete(id);
    if (typeof id === "number") this.#buckets--;
    else this.#keyCounts.keys--;
  }

  /** Takes the table's keys off the store's count, before it is dropped. */
  abandon(): void {
    this.#keyCounts.keys -= this.#handles.size - this.#buckets;
  }

  /** Looks at the next record and frees it if it has expired. False once a round is complete. */
  sweepOne(now: number): boolean {
    this.#sweep ??= this.#handles.entries();
    const entry = this.#sweep.next().value;
    if (entry === undefined) this.#sweep = undefined;
    else if (!this.#packed.select(entry[1], now).isLive) this.delete(entry[0]);
    return entry !== undefined;
  }

  #decide(handle: number | undefined, key: string, limit: Limit, cost: number, now: number): Decision {
    const counter = handle === undefined ? this.#admit(key, limit, now) : this.#packed.select(handle, now);
    return decide("consume", counter, limit, cost, now);
  }

  #admit(key: string, { limit }: Limit, now: number): Counter {
    const keyCounts = this.#keyCounts;
    const packed = this.#packed;
    const bucket = this.#selectBucket(key, now);
    const capacity = this.#isSliding ? Math.min(limit, FIRST_RING_CAPACITY) : 0;
    keyCounts.newcomers++;
    if (keyCounts.keys < keyCounts.maxKeys) {
      keyCounts.keys++;
      // The bucket may hold this key's hits from when the store was full, and they must not be forgotten.
      return this.#add(key, bucket?.isLive ? packed.copy() : packed.create(capacity, now));
    }
    if (bucket !== undefined) return bucket;
    this.#buckets++;
    return this.#add(bucketOf(key), packed.create(capacity, now));
  }

  #add(id: string | number, handle: number): Counter {
    this.#handles.set(id, handle);
    return this.#packed;
  }

  #select(id: string | number, now: number): PackedCounter | undefined {
    const handle = this.#handles.get(id);
    return handle === undefined ? undefined : this.#packed.select(handle, now);
  }

  #selectBucket(key: string, now: number): PackedCounter | undefined {
    return this.#buckets === 0 ? undefined : this.#select(bucketOf(key), now);
  }
}

function bucketOf(key: string): number {
  return Bun.hash.xxHash32(key, OVERFLOW_SEED) % OVERFLOW_BUCKETS;
}
