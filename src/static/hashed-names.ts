/** What bundlers put before a name's ending: eight letters and digits, or a longer run of hex. */
const HASH = /[.-]([\w-]{8}|[\da-f]{9,64})(?:\.chunk)?\.\w+$/;
/** What a person would write: words, a number, a size or a version. */
const WORDS = /^(?:[A-Z]?[a-z]{2,}(?:[A-Z][a-z]{2,})*|[A-Z]+|[a-z])?\d*$|^\d+x\d*$/;

/**
 * Whether a file's name holds a hash of its content, so that it can never change. In doubt it says no:
 * that costs a revalidation, where the other mistake would leave a stale file in browsers for a year.
 */
export function isHashedName(name: string): boolean {
  if (name.includes("/immutable/")) return true;
  const hash = HASH.exec(name)?.[1];
  return hash !== undefined && !hash.split(/[-_]/).every((piece) => WORDS.test(piece));
}
