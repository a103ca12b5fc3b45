import { MAX_INTEGER_BITS } from "../limits.ts";
import type { Literal } from "./ast.ts";
import type { Cursor } from "./cursor.ts";

export const CONSTANTS: ReadonlyMap<string, Literal> = new Map(
  Object.entries({ true: true, True: true, false: false, False: false, none: null, None: null }),
);

const ESCAPE = /\\(?:([0-7]{1,3})|(x\p{AHex}{2}|u\p{AHex}{4}|U\p{AHex}{8})|(.))/gsu;
const SHORT_ESCAPES: Record<string, string> = {
  "\n": "",
  "\\": "\\",
  "'": "'",
  '"': '"',
  a: "\x07",
  b: "\b",
  f: "\f",
  n: "\n",
  r: "\r",
  t: "\t",
  v: "\v",
};

export function readNumber(cursor: Cursor): number | bigint {
  const token = cursor.next();
  const digits = token.text.replaceAll("_", "");
  if (digits.length > MAX_INTEGER_BITS / 4)
    cursor.fail("This number has too many digits. Write it as a string.", token);
  const isInteger = /^(?:0[box].*|\d+)$/i.test(digits);
  return isInteger && !Number.isSafeInteger(Number(digits)) ? BigInt(digits) : Number(digits);
}

/** Reads a string with Python's escapes. Strings that follow one another are one. */
export function readString(cursor: Cursor): string {
  let value = "";
  while (cursor.current.kind === "string") {
    const token = cursor.next();
    value += token.text.slice(1, -1).replace(ESCAPE, (whole, octal?: string, hex?: string, short?: string) => {
      if (short !== undefined && !"xuUN".includes(short)) return SHORT_ESCAPES[short] ?? whole;
      const code = octal ? Number.parseInt(octal, 8) : Number.parseInt(hex?.slice(1) ?? "", 16);
      if (code <= 0x10ffff) return String.fromCodePoint(code);
      return cursor.fail(
        `"${whole}" is not a valid escape. Write \\uXXXX for a character or \\\\ for a backslash.`,
        token,
      );
    });
  }
  return value;
}
