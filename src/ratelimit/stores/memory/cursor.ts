import type { Counter, HitLog } from "../../strategies/counter.ts";
import { Arena, offsetOf, Page } from "./arena.ts";

// A record is four cells of numbers, one cell that describes the ring of hits, and then the ring.
const USED = 0;
const STAMP = 1;
const EXPIRES_AT = 2;
const BLOCKED_UNTIL = 3;
const NUMBERS = 4;
const RING = 5;
// The quarters of the fifth cell.
const HEAD = 16;
const LENGTH = 17;
const CAPACITY = 18;
const IS_WIDE = 19;

/** Within two such windows, the low 32 bits of a time are enough to tell how long ago it was. */
const LONGEST_NARROW_WINDOW_MS = 2 ** 30;
const NOWHERE = new Page(RING);

/**
 * Reads and writes one packed record at a time, so that neither a key nor a hit needs an object. A narrow ring takes
 * 4 bytes a hit. It turns wide, with a whole time and a cost in 16 bytes, for the first hit that does not cost 1.
 */
export class Cursor implements Counter, HitLog {
  readonly #arena = new Arena();
  readonly #startsWide: boolean;
  readonly #onMove: (handle: number) => void;
  #handle = 0;
  #page = NOWHERE;
  #at = 0;
  #now = 0;

  /** `onMove` hears the new handle of a record that outgrew its place. */
  constructor(windowMs: number, onMove: (handle: number) => void) {
    this.#startsWide = windowMs > LONGEST_NARROW_WINDOW_MS;
    this.#onMove = onMove;
  }

  select(handle: number, now: number): this {
    this.#handle = handle;
    this.#page = this.#arena.pageOf(handle);
    this.#at = offsetOf(handle);
    this.#now = now;
    return this;
  }

  /** Selects a new, blank record with room for `capacity` hits, and gives its handle. */
  create(capacity: number, now: number, isWide: boolean = this.#startsWide): number {
    const handle = this.#arena.allocate(cellsFor(capacity, isWide));
    this.select(handle, now);
    this.#setShape(CAPACITY, capacity);
    this.#setShape(IS_WIDE, Number(isWide));
    return handle;
  }

  /** Selects a new record that holds what the selected one does, and gives its handle. */
  copy(capacity: number = this.#shape(CAPACITY), isWide: boolean = this.#isWide): number {
    const from = this.#page.halves;
    const start = 2 * this.#at;
    const { length } = this;
    const head = this.#shape(HEAD);
    const oldCapacity = this.#shape(CAPACITY);
    const width = this.#isWide ? 4 : 1;
    // Hits that change width are read out first. Otherwise their bytes move as they are.
    const widened = isWide && !this.#isWide ? this.#times() : undefined;
    const handle = this.create(capacity, this.#now, isWide);
    const { halves } = this.#page;
    for (let half = 0; half < 2 * NUMBERS; half++) halves[2 * this.#at + half] = from[start + half] as number;
    if (widened) for (const time of widened) this.set(this.length, time, 1);
    else {
      const ring = start + 2 * RING;
      const size = oldCapacity * width;
      const to = 2 * (this.#at + RING);
      for (let half = 0, at = head * width; half < length * width; half++, at++) {
        halves[to + half] = from[ring + (at < size ? at : at - size)] as number;
      }
      this.#setShape(LENGTH, length);
    }
    return handle;
  }

  /** Frees the selected record. */
  release(): void {
    this.#arena.free(this.#handle, this.#size);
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
    return this.#shape(LENGTH);
  }

  timeAt(index: number): number {
    const slot = this.#slotOf(index);
    if (this.#isWide) return this.#page.cells[this.#at + RING + 2 * slot] as number;
    const lowBits = this.#page.halves[2 * (this.#at + RING) + slot] as number;
    return this.#now - ((this.#now - lowBits) >>> 0);
  }

  costAt(index: number): number {
    return this.#isWide ? (this.#page.cells[this.#at + RING + 2 * this.#slotOf(index) + 1] as number) : 1;
  }

  set(index: number, time: number, cost: number): void {
    if (index === this.#shape(CAPACITY) || (cost !== 1 && !this.#isWide)) this.#regrow(cost !== 1 || this.#isWide);
    if (index === this.length) this.#setShape(LENGTH, index + 1);
    if (this.#isWide) this.#setWide(this.#slotOf(index), time, cost);
    else this.#page.halves[2 * (this.#at + RING) + this.#slotOf(index)] = time;
  }

  remove(index: number): void {
    const last = this.length - 1;
    if (index === 0) this.#setShape(HEAD, this.#slotOf(1));
    else for (let to = index; to < last; to++) this.set(to, this.timeAt(to + 1), this.costAt(to + 1));
    this.#setShape(LENGTH, last);
  }

  clear(): void {
    this.#setShape(LENGTH, 0);
  }

  #regrow(isWide: boolean): void {
    const outgrown = this.#handle;
    const size = this.#size;
    // Powers of two keep the sizes few, so that freed records are used again.
    const capacity = 1 << (32 - Math.clz32(this.length | 3));
    this.#onMove(this.copy(capacity, isWide));
    this.#arena.free(outgrown, size);
  }

  #setWide(slot: number, time: number, cost: number): void {
    this.#page.cells[this.#at + RING + 2 * slot] = time;
    this.#page.cells[this.#at + RING + 2 * slot + 1] = cost;
  }

  #times(): number[] {
    return Array.from({ length: this.length }, (_, index) => this.timeAt(index));
  }

  #slotOf(index: number): number {
    const slot = this.#shape(HEAD) + index;
    const capacity = this.#shape(CAPACITY);
    return slot < capacity ? slot : slot - capacity;
  }

  get #isWide(): boolean {
    return this.#shape(IS_WIDE) === 1;
  }

  get #size(): number {
    return cellsFor(this.#shape(CAPACITY), this.#isWide);
  }

  #shape(field: number): number {
    return this.#page.quarters[4 * this.#at + field] as number;
  }

  #setShape(field: number, value: number): void {
    this.#page.quarters[4 * this.#at + field] = value;
  }
}

function cellsFor(capacity: number, isWide: boolean): number {
  return RING + (isWide ? 2 * capacity : Math.ceil(capacity / 2));
}
