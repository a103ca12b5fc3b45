// Reads what the reference says of each name from the declarations.
import { join, relative } from "node:path";
import ts from "typescript";
import { CHECKOUT, ENTRY_POINTS, programOver } from "../declarations/build.ts";

export interface Member {
  readonly signature: string;
  readonly comment: string;
}

export interface Entry extends Member {
  readonly kind: "class" | "function" | "const" | "type";
  readonly name: string;
  /** The entry points that export it. None, for a type that only other types use. */
  readonly modules: readonly string[];
  /** The file that declares it, within `types/`. */
  readonly path: string;
  readonly members: readonly Member[];
}

const printer = ts.createPrinter({ removeComments: true });

export function entriesOf(files: ReadonlyMap<string, string>): Entry[] {
  const program = programOver(files);
  const checker = program.getTypeChecker();
  const fileAt = (path: string): ts.SourceFile => program.getSourceFile(join(CHECKOUT, path)) as ts.SourceFile;
  const exports = Object.entries(ENTRY_POINTS).flatMap(([module, path]) =>
    checker
      .getExportsOfModule(checker.getSymbolAtLocation(fileAt(path)) as ts.Symbol)
      .map((alias) => ({ module, alias, symbol: checker.getAliasedSymbol(alias) })),
  );
  return [...files.keys()].flatMap((path) => {
    // A function's overloads are several statements with one symbol.
    const declared = Map.groupBy(fileAt(path).statements, (statement) => {
      const name = nameOf(statement);
      return name && checker.getSymbolAtLocation(name);
    });
    return [...declared].flatMap(([symbol, statements]) => {
      if (!symbol) return [];
      const exported = exports.filter((it) => it.symbol === symbol);
      const alias = exported[0]?.alias;
      const kind = alias?.declarations?.some(ts.isTypeOnlyExportDeclaration) ? "type" : kindOf(symbol);
      const members = statements.flatMap((it) => (hasMembers(it) ? [...it.members].filter(isPublic) : []));
      return {
        kind,
        name: (alias ?? symbol).name,
        modules: exported.map(({ module }) => module),
        path: relative("types", path),
        signature: statements.map((it) => signatureOf(it, checker)).join("\n"),
        comment: statements.map(commentOf).filter(Boolean).join(" "),
        members: members
          // A class that is exported only as a type cannot be made.
          .filter((member) => kind === "class" || !ts.isConstructorDeclaration(member))
          .map((member) => describeMember(member, checker)),
      };
    });
  });
}

function nameOf(statement: ts.Statement): ts.Node | undefined {
  if (ts.isVariableStatement(statement)) return statement.declarationList.declarations[0]?.name;
  return (statement as ts.DeclarationStatement).name;
}

function kindOf({ flags }: ts.Symbol): Entry["kind"] {
  if (flags & ts.SymbolFlags.Class) return "class";
  if (flags & ts.SymbolFlags.Function) return "function";
  return flags & ts.SymbolFlags.Variable ? "const" : "type";
}

function hasMembers(node: ts.Node): node is ts.ClassDeclaration | ts.InterfaceDeclaration {
  return ts.isClassDeclaration(node) || ts.isInterfaceDeclaration(node);
}

function signatureOf(statement: ts.Statement, checker: ts.TypeChecker): string {
  // Words that are taken from a list are spelt out.
  if (ts.isTypeAliasDeclaration(statement) && statement.type.getText().includes("typeof ")) {
    const type = checker.getTypeAtLocation(statement.name);
    if (type.isUnion() && type.types.every((part) => part.isStringLiteral()))
      return `type ${statement.name.text} = ${type.types.map((part) => JSON.stringify(part.value)).join(" | ")}`;
  }
  const { text } = statement.getSourceFile();
  const end = hasMembers(statement) ? statement.members.pos - "{".length : statement.end;
  return text
    .slice(statement.getStart(), end)
    .replace(/^(export )?(declare )?|[; ]$/g, "")
    .replaceAll("    ", "  ");
}

function describeMember(member: ts.ClassElement | ts.TypeElement, checker: ts.TypeChecker): Member {
  const comments = [commentOf(member) || inheritedComment(member, checker), ...innerComments(member)];
  return { signature: oneLine(member), comment: comments.join(" ").trim() };
}

function isPublic(member: ts.ClassElement | ts.TypeElement): boolean {
  const isHidden = ts.getCombinedModifierFlags(member) & ts.ModifierFlags.NonPublicAccessibilityModifier;
  return !isHidden && !(member.name && ts.isPrivateIdentifier(member.name));
}

function oneLine(member: ts.Node): string {
  let text = printer.printNode(ts.EmitHint.Unspecified, member, member.getSourceFile());
  // How a function unpacks its options is no concern of its caller.
  for (const { name } of ts.isFunctionLike(member) ? member.parameters : []) {
    if (ts.isObjectBindingPattern(name)) text = text.replace(name.getText(), "options");
  }
  return text.replace(/\s+/g, " ").replace(/;(?= \}|$)/g, "");
}

/** The comments within a member's own type, which one line has no room for. */
function innerComments(node: ts.Node): string[] {
  const found: string[] = [];
  ts.forEachChild(node, (child) => {
    const comment = ts.isTypeElement(child) && child.name && commentOf(child);
    if (comment) found.push(`\`${(child as ts.TypeElement).name?.getText()}\`: ${comment}`);
    found.push(...innerComments(child));
  });
  return found;
}

function commentOf(node: ts.Node): string {
  const before = node.getFullText().slice(0, node.getLeadingTriviaWidth());
  return tidy(/\/\*\*(.*?)\*\/\s*$/s.exec(before)?.[1] ?? "");
}

/** What the class or interface that a member implements says of it. */
function inheritedComment({ name }: ts.NamedDeclaration, checker: ts.TypeChecker): string {
  const symbol = name && checker.getSymbolAtLocation(name);
  if (symbol?.declarations?.length !== 1) return "";
  return tidy(ts.displayPartsToString(symbol.getDocumentationComment(checker)));
}

function tidy(comment: string): string {
  return comment
    .replace(/\s*\n\s*\*?\s*/g, " ")
    .replace("@deprecated", "**Deprecated.**")
    .trim();
}
