export type ParamValue = string | number;

export interface Converter {
  /** Where several converters fit, the lowest rank wins. */
  readonly rank: number;
  /** What a value must be, for error messages. */
  readonly expects: string;
  /** The value that a piece of a canonical path stands for, or undefined if it does not fit. Text keeps its escapes. */
  read(path: string, start: number, end: number): ParamValue | undefined;
}

const UUID = /^[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}$/i;
const DECIMAL = /^\d+(?:\.\d+)?$/;

export const CONVERTERS = {
  int: { rank: 0, expects: "a whole number from 0 to 2^53 - 1", read: readWholeNumber },
  float: {
    rank: 1,
    expects: "a decimal number that is not negative",
    read: (path, start, end) => parseDecimal(path.slice(start, end)),
  },
  uuid: {
    rank: 2,
    expects: "a UUID",
    read: (path, start, end) => UUID.exec(path.slice(start, end))?.[0].toLowerCase(),
  },
  string: { rank: 3, expects: "text that is not empty", read: (path, start, end) => path.slice(start, end) },
  path: {
    rank: 4,
    expects: 'text that is not empty and does not start with "/"',
    read: (path, start, end) => (path[start] === "/" ? undefined : path.slice(start, end)),
  },
} as const satisfies Record<string, Converter>;

export type ConverterName = keyof typeof CONVERTERS;

function parseDecimal(text: string): number | undefined {
  return DECIMAL.test(text) && Number.isFinite(Number(text)) ? Number(text) : undefined;
}

// Past 2^53 a number would silently become its neighbour: another record's id.
function readWholeNumber(path: string, start: number, end: number): number | undefined {
  let value = 0;
  for (let index = start; index < end; index++) {
    const digit = path.charCodeAt(index) - 48;
    if (digit < 0 || digit > 9) return undefined;
    value = value * 10 + digit;
  }
  return value <= Number.MAX_SAFE_INTEGER ? value : undefined;
}
