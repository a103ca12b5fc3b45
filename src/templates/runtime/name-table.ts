/**
 * Values by name. For a name that is a constant of the template, this is several times quicker than a `Map`, which
 * compares the characters. It has no prototype, so any name is safe.
 */
export type NameTable<Value> = Record<string, Value | undefined>;

export function nameTable<Value>(): NameTable<Value> {
  return Object.create(null);
}

/** The one copy of this text that property names share, which `===` tells from another name at a glance. */
export function interned(name: string): string {
  const table = nameTable<true>();
  table[name] = true;
  return Object.keys(table)[0] as string;
}
