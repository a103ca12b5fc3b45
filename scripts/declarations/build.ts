import { readFileSync } from "node:fs";
import { join, relative } from "node:path";
import ts from "typescript";
import manifest from "../../package.json";

export const CHECKOUT = join(import.meta.dir, "../..");

/** Each entry point's declaration file, by the name that users import. */
export const ENTRY_POINTS: Record<string, string> = Object.fromEntries(
  Object.entries(manifest.exports).map(([name, { types }]) => [join(manifest.name, name), join(types)]),
);

/** The text of each file of `types/`, by its path in the checkout. They hold only what the entry points reach. */
export function buildDeclarations(): Map<string, string> {
  const emitted = emitAll();
  const program = programOver(emitted);
  const reached = reachedStatements(program);
  const files = new Map<string, string>();
  for (const path of [...emitted.keys()].sort()) {
    const file = program.getSourceFile(join(CHECKOUT, path));
    if (file?.statements.some((statement) => reached.has(statement))) files.set(path, print(file, reached));
  }
  return files;
}

/** The files of `types/` as they are on disk. */
export function storedDeclarations(): Map<string, string> {
  const paths = [...new Bun.Glob("types/**").scanSync(CHECKOUT)].sort();
  return new Map(paths.map((path) => [path, readFileSync(join(CHECKOUT, path), "utf8")]));
}

/** A program over declaration files in memory, with the language's own types and none of Bun's. */
export function programOver(files: ReadonlyMap<string, string>): ts.Program {
  const options = { module: ts.ModuleKind.Preserve, target: ts.ScriptTarget.ESNext, lib: ["lib.es5.d.ts"], types: [] };
  const host = ts.createCompilerHost(options, true);
  host.readFile = (path) => files.get(relative(CHECKOUT, path)) ?? ts.sys.readFile(path);
  host.fileExists = (path) => files.has(relative(CHECKOUT, path));
  host.directoryExists = () => true;
  const roots = Object.values(ENTRY_POINTS).map((path) => join(CHECKOUT, path));
  return ts.createProgram(roots, options, host);
}

function emitAll(): Map<string, string> {
  const { config } = ts.readConfigFile(join(CHECKOUT, "tsconfig.json"), ts.sys.readFile);
  const { options, fileNames } = ts.parseJsonConfigFileContent(config, ts.sys, CHECKOUT, {
    noEmit: false,
    noCheck: true,
    declaration: true,
    emitDeclarationOnly: true,
    stripInternal: true,
    rootDir: join(CHECKOUT, "src"),
    outDir: join(CHECKOUT, "types"),
  });
  const files = new Map<string, string>();
  const keep = (path: string, text: string): void => {
    // Every compiler setting resolves ".js" to a declaration file, and only some allow ".ts".
    files.set(relative(CHECKOUT, path), text.replace(/(?<=(?:from |import\()"\.[^"]*)\.ts"/g, '.js"'));
  };
  const { diagnostics } = ts.createProgram(fileNames, options).emit(undefined, keep);
  if (diagnostics.length > 0) throw new Error(ts.formatDiagnostics(diagnostics, ts.createCompilerHost(options)));
  return files;
}

/** The statements and import specifiers that the entry points use, directly or not. */
function reachedStatements(program: ts.Program): Set<ts.Node> {
  const checker = program.getTypeChecker();
  const reached = new Set<ts.Node>();
  const reach = (symbol: ts.Symbol | undefined): void => {
    for (const declaration of symbol?.declarations ?? []) {
      const statement = ts.findAncestor(declaration, (node) => node.parent && ts.isSourceFile(node.parent));
      if (!statement || reached.has(declaration) || program.isSourceFileDefaultLibrary(statement.getSourceFile()))
        continue;
      const isNew = !reached.has(statement);
      reached.add(declaration).add(statement);
      if (symbol && symbol.flags & ts.SymbolFlags.Alias) reach(checker.getImmediateAliasedSymbol(symbol));
      else if (isNew) visit(statement);
    }
  };
  const visit = (node: ts.Node): void => {
    if (ts.isIdentifier(node)) reach(checker.getSymbolAtLocation(node));
    else ts.forEachChild(node, visit);
  };
  for (const path of program.getRootFileNames()) {
    const entry = checker.getSymbolAtLocation(program.getSourceFile(path) as ts.SourceFile) as ts.Symbol;
    for (const symbol of checker.getExportsOfModule(entry)) reach(symbol);
  }
  return reached;
}

function print(file: ts.SourceFile, reached: ReadonlySet<ts.Node>): string {
  const lines = file.statements.flatMap((statement) => {
    if (!reached.has(statement)) return [];
    const names = ts.isImportDeclaration(statement)
      ? statement.importClause?.namedBindings
      : ts.isExportDeclaration(statement) && statement.exportClause;
    if (!names || !("elements" in names)) return statement.getFullText().trim();
    const kept = [...names.elements].filter((name) => reached.has(name)).map((name) => name.getText());
    return statement.getText().replace(names.getText(), () => `{ ${kept.join(", ")} }`);
  });
  // Without this, a declaration file exports even what is not marked so.
  return `${[...lines, "export {};"].join("\n")}\n`;
}
