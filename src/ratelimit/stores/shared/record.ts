import type { Counter } from "../../strategies/counter.ts";
import type { Buckets } from "./buckets.ts";
import { retireLog, UnpackedLog } from "./log.ts";

// A bucket is a run of records, each these cells and then its log.
const SIZE = 0;
export const LIMIT_ID = 1;
export const KEY_ID = 2;
const USED = 3;
const STAMP = 4;
const EXPIRES_AT = 5;
const BLOCKED_UNTIL = 6;
const LOG = 7;

export function sizeAt(cells: Float64Array, at: number): number {
  return (cells[at + SIZE] as number) | 0;
}

export function isLiveAt(cells: Float64Array, at: number, now: number): boolean {
  return (cells[at + EXPIRES_AT] as number) > now || (cells[at + BLOCKED_UNTIL] as number) > now;
}

/** Gives up what the record at `at` in the bucket's copy holds outside the bucket. */
export function retireRecord(buckets: Buckets, at: number): void {
  retireLog(buckets, at + LOG);
}

/** A record taken out of its bucket for the strategies to work on. One object serves decision after decision. */
export class UnpackedCounter implements Counter {
  limitId = 0;
  keyId = 0;
  used = 0;
  stamp = 0;
  expiresAt = 0;
  blockedUntil = 0;
  readonly hits: UnpackedLog;
  readonly #buckets: Buckets;
  /** What it was unpacked from, or -1. */
  #origin = -1;
  #originalHits = 0;

  constructor(buckets: Buckets) {
    this.#buckets = buckets;
    this.hits = new UnpackedLog(buckets);
  }

  /** With `at` -1, it becomes a counter that was never used. */
  unpack(at: number): void {
    const cells = this.#buckets.copy;
    this.#origin = at;
    if (at < 0) this.used = this.stamp = this.expiresAt = this.blockedUntil = 0;
    else {
      this.used = cells[at + USED] as number;
      this.stamp = cells[at + STAMP] as number;
      this.expiresAt = cells[at + EXPIRES_AT] as number;
      this.blockedUntil = cells[at + BLOCKED_UNTIL] as number;
    }
    this.hits.unpack(at < 0 ? at : at + LOG, this.used);
    this.#originalHits = this.hits.length;
  }

  /** Adds it to the end of the bucket's copy, if it is live. */
  pack(now: number): void {
    const buckets = this.#buckets;
    const at = buckets.length;
    if (!this.#isLive(now)) {
      this.hits.clear();
      return;
    }
    buckets.length = at + LOG;
    this.hits.pack(this.used);
    const cells = buckets.copy;
    cells[at + SIZE] = buckets.length - at;
    cells[at + LIMIT_ID] = this.limitId;
    cells[at + KEY_ID] = this.keyId;
    cells[at + USED] = this.used;
    cells[at + STAMP] = this.stamp;
    cells[at + EXPIRES_AT] = this.expiresAt;
    cells[at + BLOCKED_UNTIL] = this.blockedUntil;
  }

  /** Whether it no longer says what its record does. */
  hasChanged(now: number): boolean {
    const cells = this.#buckets.copy;
    const at = this.#origin;
    if (at < 0) return this.#isLive(now);
    return (
      this.hits.isEdited ||
      this.used !== cells[at + USED] ||
      this.stamp !== cells[at + STAMP] ||
      this.expiresAt !== cells[at + EXPIRES_AT] ||
      this.blockedUntil !== cells[at + BLOCKED_UNTIL]
    );
  }

  /** If the log has grown, it keeps one hit for each slice of time. */
  coarsen(sliceMs: number): void {
    if (this.hits.length <= Math.max(1, this.#originalHits)) return;
    this.hits.coarsen(sliceMs);
    this.stamp = this.hits.timeAt(0);
  }

  #isLive(now: number): boolean {
    return this.expiresAt > now || this.blockedUntil > now;
  }
}
