import type { Counter, HitLog } from "../../strategies/counter.ts";

// A record is these cells, then the times of its hits, and then their costs, unless `used` implies them.
const SIZE = 0;
export const LIMIT_ID = 1;
export const KEY_ID = 2;
const USED = 3;
const STAMP = 4;
const EXPIRES_AT = 5;
const BLOCKED_UNTIL = 6;
const HIT_COUNT = 7;
const HITS = 8;

/** Up to this many cells, a loop copies faster than a call. */
const SHORT_LOG = 32;

export function sizeAt(cells: Float64Array, at: number): number {
  return (cells[at + SIZE] as number) | 0;
}

export function isLiveAt(cells: Float64Array, at: number, now: number): boolean {
  return (cells[at + EXPIRES_AT] as number) > now || (cells[at + BLOCKED_UNTIL] as number) > now;
}

/** A record taken out of its bucket for the strategies to work on. One object serves decision after decision. */
export class UnpackedCounter implements Counter, HitLog {
  limitId = 0;
  keyId = 0;
  used = 0;
  stamp = 0;
  expiresAt = 0;
  blockedUntil = 0;
  length = 0;
  #times: Float64Array = new Float64Array(64);
  #costs: Float64Array = new Float64Array(64);
  /** Where the oldest hit is, so that dropping it moves nothing. */
  #start = 0;
  /** What it was unpacked from, or -1. */
  #origin = -1;
  #hasNewHits = false;

  get hits(): HitLog {
    return this;
  }

  get size(): number {
    return HITS + (this.#needsCosts ? 2 : 1) * this.length;
  }

  get #needsCosts(): boolean {
    // No hit costs less than 1.
    return this.length > 1 && this.used !== this.length;
  }

  isLive(now: number): boolean {
    return this.expiresAt > now || this.blockedUntil > now;
  }

  /** With `at` -1, it becomes a counter that was never used. */
  unpack(cells: Float64Array, at: number): void {
    this.#origin = at;
    this.#start = this.length = 0;
    this.#hasNewHits = false;
    if (at < 0) {
      this.used = this.stamp = this.expiresAt = this.blockedUntil = 0;
      return;
    }
    this.used = cells[at + USED] as number;
    this.stamp = cells[at + STAMP] as number;
    this.expiresAt = cells[at + EXPIRES_AT] as number;
    this.blockedUntil = cells[at + BLOCKED_UNTIL] as number;
    const count = (cells[at + HIT_COUNT] as number) | 0;
    this.#makeRoom(count);
    this.length = count;
    copyCells(cells, at + HITS, this.#times, 0, count);
    if (this.#needsCosts) copyCells(cells, at + HITS + count, this.#costs, 0, count);
    else this.#costs.fill(count === 1 ? this.used : 1, 0, count);
  }

  pack(cells: Float64Array, at: number): void {
    const count = this.length;
    cells[at + SIZE] = this.size;
    cells[at + LIMIT_ID] = this.limitId;
    cells[at + KEY_ID] = this.keyId;
    cells[at + USED] = this.used;
    cells[at + STAMP] = this.stamp;
    cells[at + EXPIRES_AT] = this.expiresAt;
    cells[at + BLOCKED_UNTIL] = this.blockedUntil;
    cells[at + HIT_COUNT] = count;
    copyCells(this.#times, this.#start, cells, at + HITS, count);
    if (this.#needsCosts) copyCells(this.#costs, this.#start, cells, at + HITS + count, count);
  }

  /** Whether it no longer says what its record in `cells` does. */
  differsFrom(cells: Float64Array, now: number): boolean {
    const at = this.#origin;
    if (at < 0) return this.isLive(now);
    return (
      this.#hasNewHits ||
      this.used !== cells[at + USED] ||
      this.stamp !== cells[at + STAMP] ||
      this.expiresAt !== cells[at + EXPIRES_AT] ||
      this.blockedUntil !== cells[at + BLOCKED_UNTIL]
    );
  }

  /** If the log has grown, joins the hits within each slice of time at the latest, which errs only toward refusing. */
  coarsen(cells: Float64Array, sliceMs: number): void {
    if (this.length < 2 || (this.#origin >= 0 && this.size <= sizeAt(cells, this.#origin))) return;
    const sliceOf = (index: number): number => Math.floor(this.timeAt(index) / sliceMs);
    let last = 0;
    for (let index = 1; index < this.length; index++) {
      const joins = sliceOf(index) === sliceOf(last);
      const cost = this.costAt(index) + (joins ? this.costAt(last) : 0);
      this.set(joins ? last : ++last, this.timeAt(index), cost);
    }
    this.length = last + 1;
    this.stamp = this.timeAt(0);
  }

  timeAt(index: number): number {
    return this.#times[this.#start + index] as number;
  }

  costAt(index: number): number {
    return this.#costs[this.#start + index] as number;
  }

  set(index: number, time: number, cost: number): void {
    if (index === this.length) this.#makeRoom(this.#start + ++this.length);
    this.#times[this.#start + index] = time;
    this.#costs[this.#start + index] = cost;
    this.#hasNewHits = true;
  }

  remove(index: number): void {
    const at = this.#start + index;
    if (index === 0) this.#start++;
    else for (const list of [this.#times, this.#costs]) list.copyWithin(at, at + 1, this.#start + this.length);
    this.length--;
  }

  clear(): void {
    this.length = 0;
  }

  #makeRoom(count: number): void {
    if (count <= this.#times.length) return;
    const widen = (list: Float64Array): Float64Array => {
      const wider = new Float64Array(2 * count);
      wider.set(list);
      return wider;
    };
    this.#times = widen(this.#times);
    this.#costs = widen(this.#costs);
  }
}

function copyCells(from: Float64Array, start: number, to: Float64Array, target: number, count: number): void {
  if (count > SHORT_LOG) to.set(from.subarray(start, start + count), target);
  else for (let index = 0; index < count; index++) to[target + index] = from[start + index] as number;
}
