import { MAX_CHAIN } from "../limits.ts";
import { ARITHMETIC } from "../runtime/arithmetic.ts";
import { LOOP_COUNTERS } from "../runtime/loop.ts";
import { isDirectlyReadable } from "../runtime/sandbox.ts";
import type { Application, Arguments, Comparison, Expression, ExpressionOf } from "../syntax/ast.ts";
import { type Frame, literal, variableFor } from "./unit.ts";

const COMPARISONS: Record<Comparison, (left: string, right: string) => string> = {
  "==": (left, right) => `equals(${left}, ${right})`,
  "!=": (left, right) => `!equals(${left}, ${right})`,
  "<": (left, right) => `order(${left}, ${right}) < 0`,
  "<=": (left, right) => `order(${left}, ${right}) <= 0`,
  ">": (left, right) => `order(${left}, ${right}) > 0`,
  ">=": (left, right) => `order(${left}, ${right}) >= 0`,
  in: (left, right) => `isIn(${left}, ${right})`,
  "not in": (left, right) => `!isIn(${left}, ${right})`,
};

/** Code for an expression's value. */
export function expression(node: Expression, frame: Frame): string {
  const { unit } = frame;
  unit.weight++;
  if (++unit.depth > MAX_CHAIN) unit.fail(`This chains over ${MAX_CHAIN} operations. Split it with "set".`, node);
  const code = generate(node, frame);
  unit.depth--;
  return code;
}

/** Code for whether an expression is true. */
export function condition(node: Expression, frame: Frame): string {
  const code = expression(node, frame);
  return node.kind === "compare" || node.kind === "not" ? code : `isTruthy(${code})`;
}

function generate(node: Expression, frame: Frame): string {
  const code = (child: Expression): string => expression(child, frame);
  switch (node.kind) {
    case "literal":
      return literal(node.value);
    case "name":
      return variableFor(node.name, frame);
    case "list":
      return `[${node.items.map(code)}]`;
    case "tuple":
      return `tuple([${node.items.map(code)}])`;
    case "dict":
      return `dict([${node.pairs.map((pair) => `[${pair.map(code)}]`)}])`;
    case "concat":
      return `concat([${node.items.map(code)}], ${frame.escapes})`;
    case "attribute":
      return lookup("getAttribute", node.subject, node.name, frame);
    case "item":
      return node.key.kind === "literal" && typeof node.key.value === "string"
        ? lookup("getItem", node.subject, node.key.value, frame)
        : `getItem(${code(node.subject)}, ${code(node.key)})`;
    case "slice":
      return `slice(${code(node.subject)}, ${node.bounds.map((bound) => (bound ? code(bound) : "null"))})`;
    case "call":
      return call(node, frame);
    case "filter":
    case "test":
      return application(node.kind, node.applied, code(node.subject), frame);
    case "not":
      return `(!${condition(node.operand, frame)})`;
    case "negative":
    case "positive":
      return `withSign(${node.kind === "negative" ? -1 : 1}, ${code(node.operand)})`;
    case "and":
    case "or": {
      const left = temporary(frame);
      const decides = `${node.kind === "and" ? "!" : ""}isTruthy(${left} = ${code(node.left)})`;
      return `(${decides} ? ${left} : ${code(node.right)})`;
    }
    case "arithmetic":
      return `${frame.unit.constant(ARITHMETIC[node.operator])}(${code(node.left)}, ${code(node.right)})`;
    case "compare":
      return comparison(node, frame);
    case "conditional": {
      const branch = { ...frame, isConditional: true };
      const otherwise = node.whenFalse ? expression(node.whenFalse, branch) : "BLANK";
      return `(${condition(node.test, branch)} ? ${expression(node.whenTrue, branch)} : ${otherwise})`;
    }
  }
}

// A plain object's data is read in place. Each such read has its own inline cache, as hand-written code would.
function lookup(helper: string, subject: Expression, name: string, frame: Frame): string {
  const object = expression(subject, frame);
  const key = literal(name);
  if (object === frame.loop?.variable && LOOP_COUNTERS.has(name)) return `${object}[${key}]`;
  if (!isDirectlyReadable(name)) return `${helper}(${object}, ${key})`;
  const held = temporary(frame);
  const isData = `(${held} = ${object})?.constructor === Object && isData(found = ${held}[${key}])`;
  frame.scope.routine.temporaries.add("found");
  return `(${isData} ? found : ${helper}(${held}, ${key}))`;
}

function comparison({ first, rest }: ExpressionOf<"compare">, frame: Frame): string {
  if (rest.length > MAX_CHAIN) frame.unit.fail(`This chains over ${MAX_CHAIN} comparisons. Split it up.`, first);
  const middle = temporary(frame);
  const links = rest.map(([operator, operand], index) => {
    const left = index === 0 ? expression(first, frame) : middle;
    return COMPARISONS[operator](left, `${middle} = ${expression(operand, frame)}`);
  });
  return `(${links.join(" && ")})`;
}

/** `caller` is the code for the body of a `call` tag. */
export function call({ callee, args }: ExpressionOf<"call">, frame: Frame, caller?: string): string {
  const site = `{ escapes: ${frame.escapes}, isLiteral: ${frame.unit.constant(args.positional.map(isSpeltOut))} }`;
  const rest = (): string => `${argumentLists(args, frame, caller)}, ${site}`;
  if (callee.kind !== "attribute") return `call(${expression(callee, frame)}, ${rest()})`;
  if (callee.name === "__len__") return `lengthOf(${expression(callee.subject, frame)})`;
  return `callMethod(${expression(callee.subject, frame)}, ${literal(callee.name)}, ${rest()})`;
}

/** Whether all that an expression can give is written in the template. */
export function isSpeltOut(node: Expression): boolean {
  if (node.kind === "conditional") return isSpeltOut(node.whenTrue) && (!node.whenFalse || isSpeltOut(node.whenFalse));
  if (node.kind === "arithmetic") return node.operator === "+" && isSpeltOut(node.left) && isSpeltOut(node.right);
  if (node.kind === "dict") return node.pairs.flat().every(isSpeltOut);
  return "items" in node ? node.items.every(isSpeltOut) : node.kind === "literal";
}

/** Code that applies a filter or test to the value of `subject`. */
export function application(
  kind: "filter" | "test",
  applied: Application,
  subject: string,
  frame: Frame,
  argument = expression,
): string {
  const { unit } = frame;
  const { name, args } = applied;
  const isKnown = unit.library.has(kind, name);
  if (!isKnown && !frame.isConditional) unit.fail(unit.library.explainMissing(kind, name), applied);
  const builtin = isKnown ? unit.constant(unit.library.get(kind, name)) : `library.get("${kind}", ${literal(name)})`;
  const setting = `library.setting(${frame.escapes})`;
  return `apply(${builtin}, ${literal(name)}, ${subject}, ${argumentLists(args, frame, undefined, argument)}, ${setting})`;
}

function argumentLists(
  { positional, named, spread, spreadNamed }: Arguments,
  frame: Frame,
  caller?: string,
  argument = expression,
): string {
  const values = positional.map((value) => argument(value, frame));
  if (spread) values.push(`...spreadOf(${argument(spread, frame)})`);
  const pairs = named.map(([name, value]) => [name, argument(value, frame)]);
  if (caller) pairs.push(["caller", caller]);
  const names = frame.unit.constant(pairs.map(([name]) => name));
  const keywords = pairs.length > 0 ? `new Keywords(${names}, [${pairs.map(([, value]) => value)}])` : "NO_KEYWORDS";
  return `[${values}], ${spreadNamed ? `withKeywords(${keywords}, ${argument(spreadNamed, frame)})` : keywords}`;
}

// An expression's operands lie deeper than it does, so one scratch variable for each depth is enough.
function temporary({ unit, scope }: Frame): string {
  const name = `t${unit.depth}`;
  scope.routine.temporaries.add(name);
  return name;
}
