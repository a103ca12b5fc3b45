import type { Layout } from "./layout.ts";

/** The names of the limits that any process has counted under, each a length and then its UTF-16 code units. */
export class NameList {
  readonly #integers: Int32Array;

  constructor({ names }: Layout) {
    this.#integers = names;
  }

  /** False if the list is full. */
  add(name: string): boolean {
    const integers = this.#integers;
    if (this.all().includes(name)) return true;
    for (let at = 0; at + name.length < integers.length; ) {
      // A negative length claims the space, so that others can step over an entry whose writer has died.
      const length = Atomics.compareExchange(integers, at, 0, -name.length);
      if (length !== 0) at += Math.abs(length) + 1;
      else {
        for (let index = 0; index < name.length; index++) integers[at + 1 + index] = name.charCodeAt(index);
        Atomics.store(integers, at, name.length);
        return true;
      }
    }
    return false;
  }

  all(): string[] {
    const integers = this.#integers;
    const names: string[] = [];
    for (let at = 0; at < integers.length; ) {
      const length = Atomics.load(integers, at);
      if (length === 0) break;
      if (length > 0) names.push(String.fromCharCode(...integers.subarray(at + 1, at + 1 + length)));
      at += Math.abs(length) + 1;
    }
    return names;
  }
}
