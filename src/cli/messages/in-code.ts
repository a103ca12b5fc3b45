import { readFileSync } from "node:fs";
import { dirname, extname, sep } from "node:path";
import { resolveFrom } from "../load-app.ts";
import { noteNear, type Use } from "./pot.ts";

const STRING = /"(?:[^"\\\n]|\\.)*"|'(?:[^'\\\n]|\\.)*'|`(?:[^`\\$]|\\.|\$(?!\{))*`/gs;
const TEXT = `(?:${STRING.source})(?:\\s*\\+\\s*(?:${STRING.source}))*`;
const CALL = new RegExp(`(?<![\\w$])([\\w$]+)\\(\\s*(${TEXT})\\s*(?:,\\s*(${TEXT})\\s*)?[,)]`, "gs");
const ALIAS = /\b(n?gettext)\s+as\s+([\w$]+)/g;
const COMMENTS = /\/\/(.*)|\/\*+([\s\S]*?)\*\//g;
const ESCAPE = /\\(?:u\{([\da-f]+)\}|u([\da-f]{4})|x([\da-f]{2})|(.))/gis;
const ESCAPED: Readonly<Record<string, string>> = { n: "\n", t: "\t", r: "\r", b: "\b", f: "\f", v: "\v", "\n": "" };
const LOADERS: Readonly<Record<string, Bun.JavaScriptLoader>> = {
  ".ts": "ts",
  ".mts": "ts",
  ".cts": "ts",
  ".tsx": "tsx",
  ".js": "jsx",
  ".mjs": "js",
  ".cjs": "js",
  ".jsx": "jsx",
};
const FRAMEWORK_FOLDER = dirname(dirname(import.meta.dir)) + sep;

/** The app's own modules: those that are loaded, and those that they may import later. */
export function appModules(): string[] {
  const isOwn = (path: string): boolean =>
    Object.hasOwn(LOADERS, extname(path)) &&
    !path.startsWith(FRAMEWORK_FOLDER) &&
    !path.split(sep).includes("node_modules");
  const modules = new Set(Object.keys(require.cache).filter(isOwn));
  for (const module of modules) {
    for (const { path } of transpilerFor(module).scanImports(read(module))) {
      const found = resolveFrom(dirname(module), path);
      if (found !== undefined && isOwn(found)) modules.add(found);
    }
  }
  return [...modules].sort();
}

/** The calls of `gettext`, `ngettext` and `_` whose texts are written out. */
export function usesInCode(path: string, file: string): Use[] {
  const code = read(path);
  const names = new Map(Object.entries({ _: "gettext", gettext: "gettext", ngettext: "ngettext" }));
  for (const [, name = "", alias = ""] of code.matchAll(ALIAS)) names.set(alias, name);
  const callsIn = (text: string): { message: string; plural: string | undefined; index: number }[] =>
    [...text.matchAll(CALL)].flatMap(({ 1: name = "", 2: first = "", 3: second, index }) => {
      if (names.get(name) === "gettext") return { message: textOf(first), plural: undefined, index };
      return names.has(name) && second ? { message: textOf(first), plural: textOf(second), index } : [];
    });

  // The source has the line numbers, and the transpiled code tells which calls are not in comments.
  const live = new Set(callsIn(transpilerFor(path).transformSync(code)).map(({ message }) => message));
  return callsIn(code)
    .filter(({ message }) => live.has(message))
    .map(({ message, plural, index }) => {
      const line = code.slice(0, index).split("\n").length;
      return { message, plural, place: `${file}:${line}`, note: noteNear(code, line, COMMENTS) };
    });
}

function read(path: string): string {
  return readFileSync(path, "utf8")
    .replace(/\r\n?/g, "\n")
    .replace(/^\ufeff?#!.*/, "");
}

function transpilerFor(path: string): Bun.Transpiler {
  return new Bun.Transpiler({ loader: LOADERS[extname(path)], deadCodeElimination: false });
}

/** The value of string literals that are added together. */
function textOf(expression: string): string {
  const bodies = Array.from(expression.matchAll(STRING), ([literal]) => literal.slice(1, -1));
  return bodies.join("").replace(ESCAPE, (_, braced?: string, unit?: string, byte?: string, letter = "") => {
    const hex = braced ?? unit ?? byte;
    return hex === undefined ? (ESCAPED[letter] ?? letter) : String.fromCodePoint(Number.parseInt(hex, 16));
  });
}
