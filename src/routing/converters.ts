export type ParamValue = string | number;

export interface Converter {
  /** Where several converters fit, the lowest rank wins. */
  readonly rank: number;
  /** What a value must be, for error messages. */
  readonly expects: string;
  /** The value that a piece of a canonical path stands for, or undefined if it does not fit. Text keeps its escapes. */
  parse(text: string): ParamValue | undefined;
}

const UUID = /^[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}$/i;
const DECIMAL = /^\d+(?:\.\d+)?$/;

export const CONVERTERS = {
  int: { rank: 0, expects: "a whole number from 0 to 2^53 - 1", parse: parseWholeNumber },
  float: {
    rank: 1,
    expects: "a decimal number that is not negative",
    parse: (text) => (DECIMAL.test(text) && Number.isFinite(Number(text)) ? Number(text) : undefined),
  },
  uuid: { rank: 2, expects: "a UUID", parse: (text) => (UUID.test(text) ? text.toLowerCase() : undefined) },
  string: { rank: 3, expects: "text that is not empty", parse: (text) => text },
  path: {
    rank: 4,
    expects: 'text that is not empty and does not start with "/"',
    parse: (text) => (text[0] === "/" ? undefined : text),
  },
} as const satisfies Record<string, Converter>;

export type ConverterName = keyof typeof CONVERTERS;

// Past 2^53 a number would silently become its neighbour: another record's id.
function parseWholeNumber(text: string): number | undefined {
  let value = 0;
  for (let index = 0; index < text.length; index++) {
    const digit = text.charCodeAt(index) - 48;
    if (digit < 0 || digit > 9) return undefined;
    value = value * 10 + digit;
  }
  return value <= Number.MAX_SAFE_INTEGER ? value : undefined;
}
