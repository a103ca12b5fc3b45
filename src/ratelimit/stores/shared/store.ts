import type { Limit } from "../../store.ts";
import type { Counter } from "../../strategies/counter.ts";
import { CounterStore, type Step } from "../counter-store.ts";
import { Buckets, CONTENT, type Outcome, OVERTAKEN } from "./buckets.ts";
import { Chunks } from "./chunks.ts";
import { Ids } from "./ids.ts";
import { layOut } from "./layout.ts";
import { NameList } from "./names.ts";
import { isLiveAt, KEY_ID, LIMIT_ID, retireRecord, sizeAt, UnpackedCounter } from "./record.ts";

// What changes as the free share of the memory falls below each mark.
/** Each write also frees what has expired in one other bucket. */
const CROWDED = 0.5;
/** Newcomers share their bucket's overflow counter, and a log that grows keeps one hit for each quarter of its window. */
const FULL = 0.35;
/** A log that grows keeps one hit. What is left is for overflow counters. */
const OVERFULL = 0.28;
/** No bucket grows. What is left lets buckets be rewritten. */
const EXHAUSTED = 0.02;

/** The key id of the counter that a bucket's newcomers share. */
const OVERFLOW = 0;
const NO_ROOM_WAIT_MS = 1000;
/** Plans can make up any number of limits. */
const MOST_REMEMBERED_LIMITS = 10_000;

/**
 * Counters in memory that processes share. All of one key's counters lie in one bucket, which changes as a whole, so a
 * decision on stacked limits is one atomic step.
 */
export class SharedStore extends CounterStore {
  readonly #now: () => number;
  readonly #chunks: Chunks;
  readonly #buckets: Buckets;
  readonly #ids: Ids;
  readonly #names: NameList;
  readonly #limitIds = new Map<string, number>();
  /** For each number of limits, that many counters. */
  readonly #counters: UnpackedCounter[][] = [];
  #swept: number;

  /** `memory` is zeroed, or already a store's. Every process must share the clock. */
  constructor(memory: Uint8Array<ArrayBuffer>, now: () => number = Date.now) {
    super();
    const layout = layOut(memory);
    this.#now = now;
    this.#chunks = new Chunks(layout);
    this.#buckets = new Buckets(layout, this.#chunks);
    this.#ids = new Ids(layout);
    this.#names = new NameList(layout);
    this.#swept = Math.floor(Math.random() * this.#buckets.count);
  }

  reset(key: string | undefined, limits: readonly Limit[]): void {
    const limitIds = limits.map(({ name }) => this.#limitId(name));
    const isNamed = (cells: Float64Array, at: number): boolean => limitIds.includes(cells[at + LIMIT_ID] as number);
    if (key === undefined) this.#removeEverywhere(isNamed);
    else {
      const keyId = this.#ids.of(key);
      const bucket = this.#ids.lastSpread % this.#buckets.count;
      this.#remove(bucket, (cells, at) => cells[at + KEY_ID] === keyId && isNamed(cells, at));
    }
  }

  clear(): void {
    this.#removeEverywhere(() => true);
  }

  namesOf(): string[] {
    return this.#names.all();
  }

  /** Gives back this process's spare memory. The counters stay, for the others. */
  close(): void {
    this.#chunks.shareSpares(0);
  }

  protected withCounters<T>(key: string, limits: readonly Limit[], isWrite: boolean, step: Step<T>): T {
    const counters = this.#countersFor(limits);
    const keyId = this.#ids.of(key);
    const bucket = this.#ids.lastSpread % this.#buckets.count;
    if (isWrite && this.#chunks.freeShare < CROWDED) this.#sweepNext();
    let outcome: Outcome | undefined;
    for (;;) {
      this.#buckets.read(bucket);
      // Read after the bucket, so that the times in it follow the order of its writers.
      const now = Math.floor(this.#now());
      const { freeShare } = this.#chunks;
      try {
        for (const counter of counters) this.#unpack(counter, keyId, now, freeShare);
        if (outcome === "no room") return step(blocked(counters, now + NO_ROOM_WAIT_MS), now);
        const result = step(counters, now);
        outcome = isWrite ? this.#save(counters, limits, now, freeShare) : "written";
        if (outcome === "written") return result;
      } catch (error) {
        if (error !== OVERTAKEN) throw error;
      }
    }
  }

  #countersFor(limits: readonly Limit[]): UnpackedCounter[] {
    this.#counters[limits.length] ??= limits.map(() => new UnpackedCounter(this.#buckets));
    const counters = this.#counters[limits.length] as UnpackedCounter[];
    for (let index = 0; index < limits.length; index++) {
      (counters[index] as UnpackedCounter).limitId = this.#limitId((limits[index] as Limit).name);
    }
    return counters;
  }

  #limitId(name: string): number {
    const known = this.#limitIds.get(name);
    if (known !== undefined) return known;
    if (this.#limitIds.size === MOST_REMEMBERED_LIMITS) this.#limitIds.clear();
    const id = this.#ids.of(name);
    this.#limitIds.set(name, id);
    this.#names.add(name);
    return id;
  }

  #unpack(counter: UnpackedCounter, keyId: number, now: number, freeShare: number): void {
    const { copy, length } = this.#buckets;
    let own = -1;
    let overflow = -1;
    for (let at = CONTENT; at < length && own < 0; at += sizeAt(copy, at)) {
      if (copy[at + LIMIT_ID] !== counter.limitId || !isLiveAt(copy, at, now)) continue;
      if (copy[at + KEY_ID] === keyId) own = at;
      else if (copy[at + KEY_ID] === OVERFLOW) overflow = at;
    }
    // A key that gets a counter of its own starts from the overflow's, which may hold its hits.
    counter.unpack(own < 0 ? overflow : own);
    counter.keyId = own < 0 && freeShare < FULL ? OVERFLOW : keyId;
    if (own < 0 && counter.keyId === keyId) counter.hits.detach();
  }

  #save(counters: readonly UnpackedCounter[], limits: readonly Limit[], now: number, freeShare: number): Outcome {
    const buckets = this.#buckets;
    if (!counters.some((counter) => counter.hasChanged(now))) return "written";
    if (freeShare < FULL) {
      for (const [index, { windowMs }] of limits.entries()) {
        counters[index]?.coarsen(freeShare < OVERFULL ? Infinity : windowMs / 4);
      }
    }
    this.#dropFromCopy((cells, at) => !isLiveAt(cells, at, now), counters);
    for (const counter of counters) counter.pack(now);
    return freeShare < EXHAUSTED && buckets.hasGrown ? "no room" : buckets.write();
  }

  #sweepNext(): void {
    const now = this.#now();
    this.#swept = (this.#swept + 1) % this.#buckets.count;
    this.#remove(this.#swept, (cells, at) => !isLiveAt(cells, at, now));
  }

  #removeEverywhere(isUnwanted: RecordTest): void {
    for (let bucket = 0; bucket < this.#buckets.count; bucket++) this.#remove(bucket, isUnwanted);
  }

  #remove(bucket: number, isUnwanted: RecordTest): void {
    do this.#buckets.read(bucket);
    while (this.#dropFromCopy(isUnwanted) && this.#buckets.write() === "overtaken");
  }

  /** Whether it dropped any record. Those that are `unpacked` go too, as their counters take their place. */
  #dropFromCopy(isUnwanted: RecordTest, unpacked: readonly UnpackedCounter[] = []): boolean {
    const { copy, length } = this.#buckets;
    let kept = CONTENT;
    for (let at = CONTENT, size = 0; at < length; at += size) {
      size = sizeAt(copy, at);
      if (isUnwanted(copy, at)) retireRecord(this.#buckets, at);
      else if (!isAmong(unpacked, copy, at)) {
        if (kept < at) copy.copyWithin(kept, at, at + size);
        kept += size;
      }
    }
    this.#buckets.length = kept;
    return kept < length;
  }
}

type RecordTest = (cells: Float64Array, at: number) => boolean;

function isAmong(counters: readonly UnpackedCounter[], cells: Float64Array, at: number): boolean {
  for (const { keyId, limitId } of counters) {
    if (cells[at + KEY_ID] === keyId && cells[at + LIMIT_ID] === limitId) return true;
  }
  return false;
}

// A hit that cannot be recorded must not pass.
function blocked(counters: readonly Counter[], until: number): readonly Counter[] {
  for (const counter of counters) counter.blockedUntil = Math.max(counter.blockedUntil, until);
  return counters;
}
