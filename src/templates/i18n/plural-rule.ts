/** Gives the index of the plural form for a count. */
export type PluralRule = (count: number) => number;

type Operation = (left: number, right: number) => number | boolean;

/** C's binary operators, from the loosest to the tightest. */
const LEVELS: readonly Readonly<Record<string, Operation>>[] = [
  { "||": (a, b) => a !== 0 || b !== 0 },
  { "&&": (a, b) => a !== 0 && b !== 0 },
  { "==": (a, b) => a === b, "!=": (a, b) => a !== b },
  { "<": (a, b) => a < b, "<=": (a, b) => a <= b, ">": (a, b) => a > b, ">=": (a, b) => a >= b },
  { "+": (a, b) => a + b, "-": (a, b) => a - b },
  { "*": (a, b) => a * b, "/": (a, b) => Math.trunc(a / b), "%": (a, b) => a % b },
];
const TOKEN = /\d+|&&|\|\||[<>=!]=|\S/g;
/** Several times the longest rule of any language. It bounds the depth of parsing and of evaluation. */
const MAX_TOKENS = 1000;

export const ENGLISH_RULE: PluralRule = (count) => (count === 1 ? 0 : 1);

/** Reads the C expression of a `Plural-Forms` header into closures. Nothing in it is run as code. */
export function parsePluralRule(expression: string): PluralRule {
  const tokens = expression.match(TOKEN) ?? [];
  if (tokens.length > MAX_TOKENS) throw new SyntaxError("is too long");
  let position = 0;

  const unexpected = (): never => {
    throw new SyntaxError(position < tokens.length ? `has an unexpected "${tokens[position]}"` : "ends too soon");
  };
  const skip = (token: string): boolean => {
    const isNext = tokens[position] === token;
    if (isNext) position++;
    return isNext;
  };

  function conditional(): PluralRule {
    const test = binary(0);
    if (!skip("?")) return test;
    const whenTrue = conditional();
    if (!skip(":")) unexpected();
    const whenFalse = conditional();
    return (n) => (test(n) !== 0 ? whenTrue(n) : whenFalse(n));
  }

  function binary(level: number): PluralRule {
    const operations = LEVELS[level];
    if (operations === undefined) return operand();
    let rule = binary(level + 1);
    while (Object.hasOwn(operations, tokens[position] ?? "")) {
      const operation = operations[tokens[position++] as string] as Operation;
      const [left, right] = [rule, binary(level + 1)];
      rule = (n) => Number(operation(left(n), right(n)));
    }
    return rule;
  }

  function operand(): PluralRule {
    if (skip("n")) return (n) => n;
    if (skip("!")) {
      const negated = operand();
      return (n) => Number(negated(n) === 0);
    }
    if (skip("(")) {
      const inner = conditional();
      return skip(")") ? inner : unexpected();
    }
    if (!/^\d/.test(tokens[position] ?? "")) unexpected();
    const value = Number(tokens[position++]);
    return () => value;
  }

  const rule = conditional();
  return position === tokens.length ? rule : unexpected();
}
