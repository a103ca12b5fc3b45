import type { Limit } from "../../store.ts";
import type { Counter } from "../../strategies/counter.ts";
import { CounterStore, type Step } from "../counter-store.ts";
import { Buckets, type Outcome, OVERTAKEN } from "./buckets.ts";
import { Chunks } from "./chunks.ts";
import { Ids } from "./ids.ts";
import { layOut } from "./layout.ts";
import { NameList } from "./names.ts";
import {
  dropRecords,
  findRecord,
  isLiveAt,
  KEY_ID,
  LIMIT_ID,
  OVERFLOW,
  type RecordTest,
  UnpackedCounter,
} from "./record.ts";

// What changes as the free share of the memory falls below each mark.
/** Each write also frees what has expired in one other bucket. */
const CROWDED = 0.5;
/** Newcomers share their bucket's overflow counter, and a log that grows keeps one hit for each quarter of its window. */
const FULL = 0.35;
/** A log that grows keeps one hit. What is left is for overflow counters. */
const OVERFULL = 0.28;
/** A bucket gets no new record. Its newcomers share a counter in the reserve with those of other buckets. */
const SCARCE = 0.15;
/** No bucket grows. What is left lets buckets be rewritten. */
const EXHAUSTED = 0.02;

/** A flooded limit's overflow counters take 6% of the memory, and its counters in the reserve this many times less. */
const BUCKETS_PER_RESERVE = 64;
const NO_ROOM_WAIT_MS = 1000;
/** Plans can make up any number of limits. */
const MOST_REMEMBERED_LIMITS = 10_000;

/** What the store has run out of: counters for newcomers, room for any counter, or room for names of limits. */
export type Shortage = "full" | "exhausted" | "names";

type Reserved = readonly (UnpackedCounter | undefined)[];

const hasRecord = (counter: UnpackedCounter): boolean => counter.hasRecord;

/**
 * Counters in memory that processes share. All of one key's counters lie in one bucket, which changes as a whole, so a
 * decision on stacked limits is one atomic step.
 */
export class SharedStore extends CounterStore {
  readonly #now: () => number;
  readonly #chunks: Chunks;
  readonly #buckets: Buckets;
  /** The buckets before this one hold keys. The rest are the reserve. */
  readonly #keyBuckets: number;
  /** The same buckets, with a second copy to work on. */
  readonly #reserve: Buckets;
  readonly #reserveCounters: UnpackedCounter[] = [];
  readonly #warn: (shortage: Shortage) => void;
  readonly #ids: Ids;
  readonly #names: NameList;
  readonly #limitIds = new Map<string, number>();
  /** For each number of limits, that many counters. */
  readonly #counters: UnpackedCounter[][] = [];
  #swept: number;

  /** `memory` is zeroed, or already a store's. Every process must share the clock. */
  constructor(
    memory: Uint8Array<ArrayBuffer>,
    now: () => number = Date.now,
    warn: (shortage: Shortage) => void = () => {},
  ) {
    super();
    const layout = layOut(memory);
    this.#now = now;
    this.#chunks = new Chunks(layout);
    this.#buckets = new Buckets(layout, this.#chunks);
    this.#keyBuckets = this.#buckets.count - Math.ceil(this.#buckets.count / BUCKETS_PER_RESERVE);
    this.#reserve = new Buckets(layout, this.#chunks);
    this.#warn = warn;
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
      const bucket = this.#ids.lastSpread % this.#keyBuckets;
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

  protected withCounters<T>(
    key: string,
    limits: readonly Limit[],
    isWrite: boolean,
    step: Step<T>,
    onlyLowers = false,
  ): T {
    const counters = this.#countersFor(limits);
    const keyId = this.#ids.of(key);
    const bucket = this.#ids.lastSpread % this.#keyBuckets;
    const reserve = this.#keyBuckets + Math.floor(bucket / BUCKETS_PER_RESERVE);
    if (isWrite && this.#chunks.freeShare < CROWDED) this.#sweepNext();
    let outcome: Outcome | undefined;
    let isReserveLowered = false;
    for (;;) {
      this.#buckets.read(bucket);
      // Read after the bucket, so that the times in it follow the order of its writers.
      const now = Math.floor(this.#now());
      const { freeShare } = this.#chunks;
      try {
        for (const counter of counters) this.#unpack(counter, keyId, now, freeShare);
        const isScarce = freeShare < SCARCE;
        const needsReserve = !counters.every(hasRecord) && (isScarce || !this.#reserve.isEmpty(reserve));
        const reserved = needsReserve ? this.#consultReserve(reserve, counters, now, isScarce) : undefined;
        const all = reserved ? counters.map((counter, place) => reserved[place] ?? counter) : counters;
        if (outcome === "no room") {
          this.#warn("exhausted");
          return step(blocked(all, now + NO_ROOM_WAIT_MS), now);
        }
        const result = step(all, now);
        if (!isWrite || !haveChanged(all, now)) return result;
        // The reserve goes first. The bucket is then written even if unchanged, so that a process that inherited from
        // the reserve meanwhile starts again. If this one must instead, the reserve errs toward refusing.
        if (reserved && isScarce && !isReserveLowered) {
          outcome = save(
            this.#reserve,
            reserved.filter((counter) => counter !== undefined),
            now,
            freeShare,
          );
          if (outcome !== "written") continue;
          isReserveLowered = onlyLowers;
        }
        outcome = save(this.#buckets, counters, now, freeShare);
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
      const counter = counters[index] as UnpackedCounter;
      const { name, windowMs } = limits[index] as Limit;
      counter.limitId = this.#limitId(name);
      counter.windowMs = windowMs;
    }
    return counters;
  }

  #limitId(name: string): number {
    const known = this.#limitIds.get(name);
    if (known !== undefined) return known;
    if (this.#limitIds.size === MOST_REMEMBERED_LIMITS) this.#limitIds.clear();
    const id = this.#ids.of(name);
    this.#limitIds.set(name, id);
    if (!this.#names.add(name)) this.#warn("names");
    return id;
  }

  #unpack(counter: UnpackedCounter, keyId: number, now: number, freeShare: number): void {
    const at = findRecord(this.#buckets, counter.limitId, keyId, now);
    const isOwn = at >= 0 && this.#buckets.copy[at + KEY_ID] === keyId;
    // A key that gets a counter of its own starts from the overflow's, which may hold its hits.
    counter.unpack(at);
    counter.keyId = isOwn || freeShare >= FULL ? keyId : OVERFLOW;
    if (counter.keyId === OVERFLOW) this.#warn("full");
    else if (!isOwn) counter.hits.detach();
  }

  /** Finds in the reserve what the bucket has no record for. Gives the counters that must stay there, by place. */
  #consultReserve(index: number, counters: readonly UnpackedCounter[], now: number, isScarce: boolean): Reserved {
    this.#reserve.read(index);
    return counters.map((counter, place) => {
      if (counter.hasRecord) return undefined;
      this.#reserveCounters[place] ??= new UnpackedCounter(this.#reserve);
      const shared = this.#reserveCounters[place];
      shared.limitId = counter.limitId;
      shared.windowMs = counter.windowMs;
      shared.unpack(findRecord(this.#reserve, counter.limitId, OVERFLOW, now));
      return isScarce ? shared : void counter.inherit(shared);
    });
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
    while (dropRecords(this.#buckets, isUnwanted) && this.#buckets.write() === "overtaken");
  }
}

function haveChanged(counters: readonly UnpackedCounter[], now: number): boolean {
  return counters.some((counter) => counter.hasChanged(now));
}

/** Writes the bucket that `counters` were unpacked from. */
function save(buckets: Buckets, counters: readonly UnpackedCounter[], now: number, freeShare: number): Outcome {
  if (freeShare < FULL) {
    for (const counter of counters) counter.coarsen(freeShare < OVERFULL ? Infinity : counter.windowMs / 4);
  }
  dropRecords(buckets, (cells, at) => !isLiveAt(cells, at, now), counters);
  for (const counter of counters) counter.pack(now);
  return freeShare < EXHAUSTED && buckets.hasGrown ? "no room" : buckets.write();
}

// A hit that cannot be recorded must not pass.
function blocked(counters: readonly Counter[], until: number): readonly Counter[] {
  for (const counter of counters) counter.blockedUntil = Math.max(counter.blockedUntil, until);
  return counters;
}
