// Arithmetic on a bigint allocates at each step, so a word is taken apart and put together here.
const WORD = new BigInt64Array(1);
const HALVES = new Int32Array(WORD.buffer);
const VALUE = 0;
const VERSION = 1;

/**
 * Shared integers, each in one word with a count of its changes. A process that slept between reading one and
 * replacing it can therefore tell that it changed, even if it has since changed back.
 */
export class VersionedIntegers {
  readonly #words: BigInt64Array;

  constructor(words: BigInt64Array) {
    this.#words = words;
  }

  read(index: number): bigint {
    return Atomics.load(this.#words, index);
  }

  /** An exchange rather than a load, as on ARM only that waits for the ordinary reads before it. */
  isStill(index: number, seen: bigint): boolean {
    return Atomics.compareExchange(this.#words, index, seen, seen) === seen;
  }

  /** False if the integer has changed since it was `seen`. */
  replace(index: number, seen: bigint, value: number): boolean {
    WORD[0] = seen;
    HALVES[VALUE] = value;
    HALVES[VERSION] = (HALVES[VERSION] as number) + 1;
    return Atomics.compareExchange(this.#words, index, seen, WORD[0]) === seen;
  }
}

export function integerIn(word: bigint): number {
  WORD[0] = word;
  return HALVES[VALUE] as number;
}
