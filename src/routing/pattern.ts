import { didYouMean } from "../support/suggest.ts";
import { CONVERTERS, type ConverterName } from "./converters.ts";

export interface Parameter {
  readonly name: string;
  readonly converter: ConverterName;
}

/** A route's path, as literal text and parameters in order. */
export type Pattern = readonly (string | Parameter)[];

type ParameterSpecs<Path extends string> = Path extends `${string}<${infer Spec}>${infer Rest}`
  ? Spec | ParameterSpecs<Rest>
  : never;

type NameOf<Spec> = Spec extends `${string}:${infer Name}` ? Name : Spec;
type ValueOf<Spec> = Spec extends `${"int" | "float"}:${string}` ? number : string;

/** The type of `req.params` for a path: `PathParams<"/users/<int:id>">` is `{ id: number }`. */
export type PathParams<Path extends string> = string extends Path
  ? Record<string, string | number>
  : { [Spec in ParameterSpecs<Path> as NameOf<Spec> & string]: ValueOf<Spec> };

export function parsePattern(path: string): Pattern {
  const fail = (problem: string): never => {
    throw new Error(`The route path ${JSON.stringify(path)} ${problem}`);
  };
  if (typeof path !== "string" || !path.startsWith("/")) fail('must start with "/".');

  const parts: (string | Parameter)[] = [];
  for (const [index, piece] of path.split(/<([^<>]*)>/).entries()) {
    if (index % 2 === 0) {
      const problem = literalProblem(piece);
      if (problem) fail(problem);
      if (piece !== "") parts.push(piece);
      continue;
    }
    const colon = piece.indexOf(":");
    const converter = colon === -1 ? "string" : piece.slice(0, colon);
    const name = piece.slice(colon + 1);
    if (!Object.hasOwn(CONVERTERS, converter)) {
      const known = Object.keys(CONVERTERS);
      fail(`has the unknown converter "${converter}". Use one of ${known.join(", ")}.${didYouMean(converter, known)}`);
    }
    if (!/^[A-Za-z_]\w*$/.test(name) || name === "__proto__")
      fail(`needs a plain name in <${piece}>, such as <int:id>.`);
    if (parametersOf(parts).some((other) => other.name === name)) fail(`uses the name "${name}" twice. Rename one.`);
    if (typeof parts.at(-1) !== "string") fail("has two parameters side by side. Put some text between them.");
    parts.push({ name, converter: converter as ConverterName });
  }
  if (/\/\.\.?(?:\/|$)/.test(path)) fail('has a "." or ".." segment, which clients never send. Remove it.');
  return parts;
}

function literalProblem(text: string): string | undefined {
  if (/[<>]/.test(text)) return 'has an unmatched "<" or ">". Write parameters as <name> or <int:id>.';
  if (/[?#]/.test(text)) return 'has a "?" or "#". Routes match the path alone; read the query from req.query.';
  if (/\/:\w|\/\{\w+\}|\/\*/.test(text))
    return "uses another framework's syntax. Write <name>, <int:id> or <path:rest>.";
  if (/[%\\]/.test(text)) return 'has a "%" or "\\". Write characters as they are, such as "/café".';
  return undefined;
}

export function parametersOf(pattern: Pattern): Parameter[] {
  return pattern.filter((part) => typeof part !== "string");
}

/** Equal for patterns that match the same paths, whatever their parameters are called. */
export function shapeOf(pattern: Pattern): string {
  return pattern.map((part) => (typeof part === "string" ? part : `<${part.converter}>`)).join("");
}
