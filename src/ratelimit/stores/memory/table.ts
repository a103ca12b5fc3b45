import type { Decision } from "../../decision.ts";
import type { Limit } from "../../store.ts";
import type { Counter } from "../../strategies/counter.ts";
import { judge } from "../../strategies/judge.ts";
import { EXACT_LIMIT } from "../../strategies/sliding-window.ts";
import { Cursor } from "./cursor.ts";

/** What the tables of one store share. */
export interface Census {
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
  /** A string is a key, and a number is an overflow bucket. */
  readonly #handles = new Map<string | number, number>();
  readonly #census: Census;
  readonly #cursor: Cursor;
  readonly #blank: number;
  readonly #isSliding: boolean;
  #buckets = 0;
  #sweep: Iterator<[string | number, number], undefined> | undefined;

  constructor({ name, strategy, windowMs }: Limit, census: Census) {
    this.name = name;
    this.#isSliding = strategy === "sliding-window";
    this.#census = census;
    this.#cursor = new Cursor(windowMs);
    this.#blank = this.#cursor.create(0, 0);
  }

  get isEmpty(): boolean {
    return this.#handles.size === 0;
  }

  /** The counter that stands for `key`, without making one. It must not be charged. */
  find(key: string, now: number): Counter {
    return this.#select(key, now) ?? this.#selectBucket(key, now) ?? this.#cursor.select(this.#blank, now);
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
      const cursor = this.#cursor;
      admitted =
        limit.limit > EXACT_LIMIT
          ? cursor.admitMergedHit(handle, limit, now)
          : cursor.admitPlainHit(handle, limit, now);
    }
    return admitted ?? this.#judge(handle, key, limit, cost, now);
  }

  delete(id: string | number): void {
    if (this.#select(id, 0) === undefined) return;
    this.#cursor.release();
    this.#handles.delete(id);
    if (typeof id === "number") this.#buckets--;
    else this.#census.keys--;
  }

  /** Takes the table's keys off the census, before it is dropped. */
  abandon(): void {
    this.#census.keys -= this.#handles.size - this.#buckets;
  }

  /** Looks at the next record and frees it if it has expired. False once a round is complete. */
  sweepOne(now: number): boolean {
    this.#sweep ??= this.#handles.entries();
    const entry = this.#sweep.next().value;
    if (entry === undefined) this.#sweep = undefined;
    else if (!this.#cursor.select(entry[1], now).isLive) this.delete(entry[0]);
    return entry !== undefined;
  }

  #judge(handle: number | undefined, key: string, limit: Limit, cost: number, now: number): Decision {
    const counter = handle === undefined ? this.#admit(key, limit, now) : this.#cursor.select(handle, now);
    return judge("consume", counter, limit, cost, now);
  }

  #admit(key: string, { limit }: Limit, now: number): Counter {
    const census = this.#census;
    const cursor = this.#cursor;
    const bucket = this.#selectBucket(key, now);
    const capacity = this.#isSliding ? Math.min(limit, FIRST_RING_CAPACITY) : 0;
    census.newcomers++;
    if (census.keys < census.maxKeys) {
      census.keys++;
      // The bucket may hold this key's hits from when the store was full, and they must not be forgotten.
      return this.#add(key, bucket?.isLive ? cursor.copy() : cursor.create(capacity, now));
    }
    if (bucket !== undefined) return bucket;
    this.#buckets++;
    return this.#add(bucketOf(key), cursor.create(capacity, now));
  }

  #add(id: string | number, handle: number): Counter {
    this.#handles.set(id, handle);
    return this.#cursor;
  }

  #select(id: string | number, now: number): Cursor | undefined {
    const handle = this.#handles.get(id);
    return handle === undefined ? undefined : this.#cursor.select(handle, now);
  }

  #selectBucket(key: string, now: number): Cursor | undefined {
    return this.#buckets === 0 ? undefined : this.#select(bucketOf(key), now);
  }
}

function bucketOf(key: string): number {
  return Bun.hash.xxHash32(key, OVERFLOW_SEED) % OVERFLOW_BUCKETS;
}
