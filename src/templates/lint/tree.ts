import type { Source } from "../source.ts";
import type { Expression, ExpressionOf, Statement } from "../syntax/ast.ts";

export interface ParsedTemplate {
  readonly source: Source;
  readonly body: readonly Statement[];
  /** Its file, if it has one. */
  readonly path: string | undefined;
}

export type Node = Statement | Expression;

/** Every statement and expression within a piece of a tree, each before its children. */
export function* nodesIn(piece: unknown): Generator<Node> {
  if (typeof piece !== "object" || piece === null) return;
  if ("kind" in piece && "start" in piece) yield piece as Node;
  for (const child of Object.values(piece)) yield* nodesIn(child);
}

/** The calls of functions that are named outright, as in `url_for(…)`. */
export function* callsIn(piece: unknown): Generator<[name: string, call: ExpressionOf<"call">]> {
  for (const node of nodesIn(piece)) {
    if ("callee" in node && node.callee.kind === "name") yield [node.callee.name, node];
  }
}

/** The strings that an expression is known to choose among. Empty if it works one out. */
export function stringsOf(expression: Expression | undefined): string[] {
  if (expression?.kind === "conditional") return [expression.whenTrue, expression.whenFalse].flatMap(stringsOf);
  return expression?.kind === "literal" && typeof expression.value === "string" ? [expression.value] : [];
}
