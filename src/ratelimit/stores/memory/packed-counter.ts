import type { Decision } from "../../decision.ts";
import type { Limit } from "../../store.ts";
import type { Counter, HitLog } from "../../strategies/counter.ts";
import { reusedDecision } from "../../strategies/decide.ts";
import { inOneSlice } from "../../strategies/sliding-window.ts";
import { Arena, offsetOf, Page } from "./arena.ts";

// A record is four cells of numbers, the handle of its ring of hits, and one cell that describes that ring.
const USED = 0;
const STAMP = 1;
const EXPIRES_AT = 2;
const BLOCKED_UNTIL = 3;
const NUMBERS = 4;
const RECORD_CELLS = 6;
/** In halves. */
const RING = 8;
// In quarters.
const HEAD = 20;
const LENGTH = 21;
const CAPACITY = 22;
const IS_WIDE = 23;

/** Within two such windows, the low 32 bits of a time are enough to tell how long ago it was. */
const LONGEST_NARROW_WINDOW_MS = 2 ** 30;
const NOWHERE = new Page(RECORD_CELLS);

/**
 * Reads and writes one packed record at a time, so that neither a key nor a hit needs an object. A narrow ring takes
 * 4 bytes a hit. It turns wide, with a whole time and a cost in 16 bytes, for the first hit that does not cost 1.
 */
export class PackedCounter implements Counter, HitLog {
  // Records lie apart from their rings, and so close together: most decisions read a record and only write to a ring.
  readonly #records = new Arena();
  readonly #rings = new Arena();
  readonly #startsWide: boolean;
  #handle = 0;
  #page = NOWHERE;
  #at = 0;
  #now = 0;

  constructor(windowMs: number) {
    this.#startsWide = windowMs > LONGEST_NARROW_WINDOW_MS;
  }

  select(handle: number, now: number): this {
    this.#handle = handle;
    this.#page = this.#records.pageOf(handle);
    this.#at = offsetOf(handle);
    this.#now = now;
    return this;
  }

  /**
   * The commonest decision, in one step: a live, exact sliding window admits a hit of cost 1, and its ring has room.
   * In any other case it changes nothing and gives undefined, and `decide` must decide.
   */
  admitPlainHit(handle: number, { windowMs, burst }: Limit, now: number): Decision | undefined {
    const { cells, halves, quarters } = this.#records.pageOf(handle);
    const at = offsetOf(handle);
    const isOpen = (cells[at + EXPIRES_AT] as number) > now && (cells[at + BLOCKED_UNTIL] as number) <= now;
    if (!isOpen || quarters[4 * at + IS_WIDE] === 1) return undefined;

    const ring = halves[2 * at + RING] as number;
    const times = this.#rings.pageOf(ring).halves;
    const start = 2 * offsetOf(ring);
    const capacity = quarters[4 * at + CAPACITY] as number;
    let head = quarters[4 * at + HEAD] as number;
    let length = quarters[4 * at + LENGTH] as number;
    let oldest = cells[at + STAMP] as number;
    for (; oldest + windowMs <= now; length--) {
      head = wrapped(head + 1, capacity);
      oldest = wholeTime(times[start + head] as number, now);
    }
    if (length >= burst || length === capacity) return undefined;

    times[start + wrapped(head + length, capacity)] = now;
    quarters[4 * at + HEAD] = head;
    quarters[4 * at + LENGTH] = length + 1;
    cells[at + USED] = length + 1;
    cells[at + STAMP] = oldest;
    cells[at + EXPIRES_AT] = now + windowMs;
    return reusedDecision(burst, burst - length - 1, oldest + windowMs - now, 0);
  }

  /** The same above the exact limit, where a busy key's hit mostly joins its newest one. */
  admitMergedHit(handle: number, limit: Limit, now: number): Decision | undefined {
    const { cells, halves, quarters } = this.#records.pageOf(handle);
    const { windowMs, burst } = limit;
    const at = offsetOf(handle);
    const used = (cells[at + USED] as number) + 1;
    const length = quarters[4 * at + LENGTH] as number;
    const isOpen = (cells[at + STAMP] as number) + windowMs > now && (cells[at + BLOCKED_UNTIL] as number) <= now;
    if (!isOpen || used > burst || length === 0 || quarters[4 * at + IS_WIDE] === 0) return undefined;
    if (!inOneSlice((cells[at + EXPIRES_AT] as number) - windowMs, now, windowMs)) return undefined;

    const ring = halves[2 * at + RING] as number;
    const hits = this.#rings.pageOf(ring).cells;
    const slot = wrapped((quarters[4 * at + HEAD] as number) + length - 1, quarters[4 * at + CAPACITY] as number);
    const newest = offsetOf(ring) + 2 * slot;
    hits[newest] = now;
    hits[newest + 1] = (hits[newest + 1] as number) + 1;
    if (length === 1) cells[at + STAMP] = now;
    cells[at + USED] = used;
    cells[at + EXPIRES_AT] = now + windowMs;
    return reusedDecision(burst, burst - used, (cells[at + STAMP] as number) + windowMs - now, 0);
  }

  /** Selects a new, blank record with room for `capacity` hits, and gives its handle. */
  create(capacity: number, now: number): number {
    this.select(this.#records.allocate(RECORD_CELLS), now);
    this.#giveRing(capacity, this.#startsWide);
    return this.#handle;
  }

  /** Selects a new record that holds what the selected one does, and gives its handle. */
  copy(): number {
    const numbers = this.#page.cells.slice(this.#at, this.#at + NUMBERS);
    const hits = this.#list();
    this.create(this.#page.quarters[4 * this.#at + CAPACITY] as number, this.#now);
    this.#page.cells.set(numbers, this.#at);
    for (const [time, cost] of hits) this.set(this.length, time, cost);
    return this.#handle;
  }

  /** Frees the selected record. */
  release(): void {
    if (this.#ringCells > 0) this.#rings.free(this.#ring, this.#ringCells);
    this.#records.free(this.#handle, RECORD_CELLS);
  }

  get isLive(): boolean {
    return this.expiresAt > this.#now || this.blockedUntil > this.#now;
  }

  get used(): number {
    return this.#page.cells[this.#at + USED] as number;
  }

  set used(value: number) {
    this.#page.cells[this.#at + USED] = value;
  }

  get stamp(): number {
    return this.#page.cells[this.#at + STAMP] as number;
  }

  set stamp(value: number) {
    this.#page.cells[this.#at + STAMP] = value;
  }

  get expiresAt(): number {
    return this.#page.cells[this.#at + EXPIRES_AT] as number;
  }

  set expiresAt(value: number) {
    this.#page.cells[this.#at + EXPIRES_AT] = value;
  }

  get blockedUntil(): number {
    return this.#page.cells[this.#at + BLOCKED_UNTIL] as number;
  }

  set blockedUntil(value: number) {
    this.#page.cells[this.#at + BLOCKED_UNTIL] = value;
  }

  get hits(): HitLog {
    return this;
  }

  get length(): number {
    return this.#page.quarters[4 * this.#at + LENGTH] as number;
  }

  timeAt(index: number): number {
    const ring = this.#ring;
    const { cells, halves } = this.#rings.pageOf(ring);
    if (this.#isWide) return cells[offsetOf(ring) + 2 * this.#slotOf(index)] as number;
    return wholeTime(halves[2 * offsetOf(ring) + this.#slotOf(index)] as number, this.#now);
  }

  costAt(index: number): number {
    if (!this.#isWide) return 1;
    const ring = this.#ring;
    return this.#rings.pageOf(ring).cells[offsetOf(ring) + 2 * this.#slotOf(index) + 1] as number;
  }

  set(index: number, time: number, cost: number): void {
    const { quarters, halves } = this.#page;
    const shape = 4 * this.#at;
    if (index === quarters[shape + CAPACITY] || (cost !== 1 && quarters[shape + IS_WIDE] === 0))
      this.#regrow(cost !== 1);
    if (index === quarters[shape + LENGTH]) quarters[shape + LENGTH] = index + 1;
    const ring = halves[2 * this.#at + RING] as number;
    const page = this.#rings.pageOf(ring);
    const slot = this.#slotOf(index);
    if (quarters[shape + IS_WIDE] === 0) page.halves[2 * offsetOf(ring) + slot] = time;
    else {
      page.cells[offsetOf(ring) + 2 * slot] = time;
      page.cells[offsetOf(ring) + 2 * slot + 1] = cost;
    }
  }

  remove(index: number): void {
    const last = this.length - 1;
    if (index === 0) this.#page.quarters[4 * this.#at + HEAD] = this.#slotOf(1);
    else for (let to = index; to < last; to++) this.set(to, this.timeAt(to + 1), this.costAt(to + 1));
    this.#page.quarters[4 * this.#at + LENGTH] = last;
  }

  clear(): void {
    this.#page.quarters[4 * this.#at + LENGTH] = 0;
  }

  #regrow(needsWide: boolean): void {
    const [outgrown, cells, head, { length }] = [this.#ring, this.#ringCells, this.#slotOf(0), this];
    const width = this.#isWide ? 4 : 1;
    const span = width * (this.#page.quarters[4 * this.#at + CAPACITY] as number);
    // Hits that change width are read out first. Otherwise their bytes move as they are.
    const widened = needsWide && !this.#isWide ? this.#list() : undefined;
    // Powers of two keep the sizes few, so that freed rings are used again.
    this.#giveRing(1 << (32 - Math.clz32(length | 3)), needsWide || this.#isWide);
    if (widened) for (const [time, cost] of widened) this.set(this.length, time, cost);
    else if (length > 0) {
      const [from, to] = [this.#rings.pageOf(outgrown).halves, this.#rings.pageOf(this.#ring).halves];
      const [start, target] = [2 * offsetOf(outgrown), 2 * offsetOf(this.#ring)];
      for (let half = 0, at = head * width; half < length * width; half++, at++) {
        to[target + half] = from[start + wrapped(at, span)] as number;
      }
      this.#page.quarters[4 * this.#at + LENGTH] = length;
    }
    if (cells > 0) this.#rings.free(outgrown, cells);
  }

  #giveRing(capacity: number, isWide: boolean): void {
    const { quarters, halves } = this.#page;
    const shape = 4 * this.#at;
    quarters[shape + HEAD] = 0;
    quarters[shape + LENGTH] = 0;
    quarters[shape + CAPACITY] = capacity;
    quarters[shape + IS_WIDE] = Number(isWide);
    if (capacity > 0) halves[2 * this.#at + RING] = this.#rings.allocate(this.#ringCells);
  }

  #list(): [time: number, cost: number][] {
    return Array.from({ length: this.length }, (_, index) => [this.timeAt(index), this.costAt(index)]);
  }

  #slotOf(index: number): number {
    const { quarters } = this.#page;
    const slot = (quarters[4 * this.#at + HEAD] as number) + index;
    return wrapped(slot, quarters[4 * this.#at + CAPACITY] as number);
  }

  get #ring(): number {
    return this.#page.halves[2 * this.#at + RING] as number;
  }

  get #isWide(): boolean {
    return this.#page.quarters[4 * this.#at + IS_WIDE] === 1;
  }

  get #ringCells(): number {
    const capacity = this.#page.quarters[4 * this.#at + CAPACITY] as number;
    return this.#isWide ? 2 * capacity : Math.ceil(capacity / 2);
  }
}

/** A slot that may be up to one turn past the ring's end. */
function wrapped(slot: number, capacity: number): number {
  return slot < capacity ? slot : slot - capacity;
}

/** The latest time, up to `now`, that has these low 32 bits. */
function wholeTime(lowBits: number, now: number): number {
  return now - ((now - lowBits) >>> 0);
}
