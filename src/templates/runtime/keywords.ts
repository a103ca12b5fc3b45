/** The `name=value` arguments of a call. The names are a constant of the template, so a call makes only the values. */
export class Keywords {
  readonly names: readonly string[];
  readonly values: readonly unknown[];

  constructor(names: readonly string[], values: readonly unknown[]) {
    this.names = names;
    this.values = values;
  }

  get size(): number {
    return this.names.length;
  }

  has(name: string): boolean {
    return this.names.includes(name);
  }

  /** Undefined only if there is no such argument. */
  get(name: string): unknown {
    const index = this.names.indexOf(name);
    return index === -1 ? undefined : (this.values[index] ?? null);
  }

  [Symbol.iterator](): Iterator<[string, unknown]> {
    return this.names.map((name, index): [string, unknown] => [name, this.values[index]]).values();
  }
}

export const NO_KEYWORDS: Keywords = new Keywords([], []);
