import { CELLS_PER_CHUNK, CHUNK_STRIDE, type Layout } from "./layout.ts";
import { VersionedIntegers } from "./versioned.ts";

/** A process keeps up to this many for its next write. They are all that is lost if it is killed. */
const MOST_SPARES = 32;

/** Hands out equal chunks of the memory, and chains them. The free ones are a stack that needs no lock. */
export class Chunks {
  /** Also the link that ends the stack. */
  readonly count: number;
  readonly #cells: Float64Array;
  readonly #firstFree: VersionedIntegers;
  readonly #inUse: Int32Array;
  readonly #spares: number[] = [];

  constructor({ cells, chunkCount, firstFree, chunksInUse }: Layout) {
    this.count = chunkCount;
    this.#cells = cells;
    this.#firstFree = new VersionedIntegers(firstFree);
    this.#inUse = chunksInUse;
  }

  /** From 0 to 1. */
  get freeShare(): number {
    return 1 - (this.#inUse[0] as number) / this.count;
  }

  // A link is stored as a distance from the next chunk, so that zeroed memory is a stack of all of them.
  after(chunk: number): number {
    return chunk + 1 + ((this.#cells[chunk * CHUNK_STRIDE + CELLS_PER_CHUNK] as number) | 0);
  }

  link(chunk: number, next: number): void {
    this.#cells[chunk * CHUNK_STRIDE + CELLS_PER_CHUNK] = next - chunk - 1;
  }

  /** Makes sure that `take` can be called this often. False if the memory has run out. */
  reserve(wanted: number): boolean {
    while (this.#spares.length < wanted) {
      const chunk = this.#firstFree.read(0);
      if (chunk === this.count) return false;
      if (!this.#firstFree.replace(this.after(chunk))) continue;
      Atomics.add(this.#inUse, 0, 1);
      this.#spares.push(chunk);
    }
    return true;
  }

  take(): number {
    return this.#spares.pop() as number;
  }

  /** Takes back a chain that nothing leads to. */
  release(first: number, length: number): void {
    for (let chunk = first, left = length; left > 0; left--, chunk = this.after(chunk)) this.#spares.push(chunk);
    if (this.#spares.length > MOST_SPARES) this.shareSpares(MOST_SPARES);
  }

  /** Puts this process's spare chunks on the stack, but for `kept`. */
  shareSpares(kept: number): void {
    while (this.#spares.length > kept) {
      const chunk = this.take();
      do this.link(chunk, this.#firstFree.read(0));
      while (!this.#firstFree.replace(chunk));
      Atomics.sub(this.#inUse, 0, 1);
    }
  }
}
