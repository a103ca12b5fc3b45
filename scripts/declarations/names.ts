import { join } from "node:path";
import ts from "typescript";
import { CHECKOUT, ENTRY_POINTS, programOver } from "./build.ts";

/** For each entry point, its exports, each with its members or, for a union of strings, its values. */
export type PublicNames = Record<string, Record<string, string[]>>;

export function publicNames(files: ReadonlyMap<string, string>): PublicNames {
  const program = programOver(files);
  const checker = program.getTypeChecker();
  const names: PublicNames = {};
  for (const [entry, path] of Object.entries(ENTRY_POINTS)) {
    names[entry] = Object.fromEntries(exportsOf(program, path).map(([name, it]) => [name, membersOf(checker, it)]));
  }
  return names;
}

/** The named types that the declarations hold, and that no entry point exports. */
export function unexportedTypes(files: ReadonlyMap<string, string>): string[] {
  const program = programOver(files);
  const exported = Object.values(ENTRY_POINTS).flatMap((path) => exportsOf(program, path));
  const declarations = new Set<ts.Node>(exported.flatMap(([, symbol]) => symbol.declarations ?? []));
  return program
    .getSourceFiles()
    .filter((file) => !program.isSourceFileDefaultLibrary(file))
    .flatMap((file) => [...file.statements])
    .filter((it) => ts.isInterfaceDeclaration(it) || ts.isTypeAliasDeclaration(it) || ts.isClassDeclaration(it))
    .filter((declaration) => !declarations.has(declaration))
    .map(({ name }) => String(name?.text))
    .sort();
}

function exportsOf(program: ts.Program, path: string): [string, ts.Symbol][] {
  const checker = program.getTypeChecker();
  const entry = checker.getSymbolAtLocation(program.getSourceFile(join(CHECKOUT, path)) as ts.SourceFile) as ts.Symbol;
  return checker.getExportsOfModule(entry).map((symbol) => [symbol.name, checker.getAliasedSymbol(symbol)]);
}

function membersOf(checker: ts.TypeChecker, symbol: ts.Symbol): string[] {
  if (!(symbol.flags & ts.SymbolFlags.Type)) return [];
  const type = checker.getDeclaredTypeOfSymbol(symbol);
  const members = (type.isUnion() ? type.types : [type]).flatMap((part) =>
    part.isStringLiteral() ? JSON.stringify(part.value) : checker.getPropertiesOfType(part).filter(isOwn).map(nameOf),
  );
  return [...new Set(members)].sort();
}

function nameOf(member: ts.Symbol): string {
  return member.name;
}

/** Public, and declared by this package rather than by the platform. */
function isOwn({ name, declarations = [] }: ts.Symbol): boolean {
  const isPublic = (it: ts.Declaration): boolean =>
    !(ts.getCombinedModifierFlags(it) & ts.ModifierFlags.NonPublicAccessibilityModifier) &&
    it.getSourceFile().fileName.startsWith(join(CHECKOUT, "types"));
  return !/^(?:#|__[#@])/.test(name) && declarations.some(isPublic);
}
