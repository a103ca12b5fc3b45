import { locate } from "../errors.ts";
import type { Library } from "../runtime/builtin.ts";
import type { Template } from "../runtime/context.ts";
import * as helpers from "../runtime/helpers.ts";
import type { Source, Span } from "../source.ts";
import type { Statement } from "../syntax/ast.ts";
import type { WhitespaceRules } from "../syntax/lexer.ts";
import { parse } from "../syntax/statements.ts";
import { Routine, Scope } from "./scope.ts";
import { scoped } from "./statements.ts";
import { type Frame, functionBody, literal, Unit } from "./unit.ts";

/** Turns a template into JavaScript functions: one for its top level, and one for each block. */
export function compile(name: string, text: string, rules: WhitespaceRules, library: Library): Template {
  const source: Source = { name, text: text.replace(/^\ufeff/, "").replace(/\r\n?/g, "\n") };
  const unit = new Unit(source, library);
  const root = topLevel(parse(source, rules), unit);
  const blocks = [...unit.blocks].map(([block, code]) => `[${literal(block)}, ${code}]`);
  const code = `"use strict";
    const { ${Object.keys(helpers)} } = helpers;
    return { name: ${literal(name)}, blocks: new Map([${blocks}]), render: (context) => ${root} };`;
  const { spans, constants } = unit;
  const failAt = (error: unknown, at: number): Error => locate(error, source, spans[at] as Span);
  return new Function("helpers", "library", "constants", "failAt", code)(helpers, library, constants, failAt);
}

function topLevel(body: readonly Statement[], unit: Unit): string {
  const extension = findExtends(body);
  const scope = new Scope(undefined, new Routine());
  const frame: Frame = { unit, scope, escapes: "true", isTopLevel: true, yieldsToParent: extension !== undefined };
  return functionBody(frame, () => {
    const statements = scoped(body, frame);
    if (!extension) return statements;
    return `let parent; ${statements} ${unit.mark(extension)}; if (parent !== undefined) out += context.run(parent);`;
  });
}

function findExtends(body: readonly Statement[]): Statement | undefined {
  const search = (node: Statement): Statement[] => {
    if (node.kind === "extends") return [node];
    return node.kind === "if"
      ? [...node.branches.flatMap((branch) => branch.body), ...node.otherwise].flatMap(search)
      : [];
  };
  return body.flatMap(search)[0];
}
