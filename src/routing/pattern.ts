import { didYouMean } from "../support/suggest.ts";
import { CONVERTERS, type ConverterName } from "./converters.ts";

export interface Parameter {
  readonly name: string;
  readonly converter: ConverterName;
}

/** A route's path: literal text and parameters in turn, starting with text. */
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

/** Clients resolve these away before they send a path. */
export const DOT_SEGMENT = /\/\.\.?(?:\/|$)/;

const PARAMETER = /<([^<>]*)>/;
const NAME = /^(?!__proto__$)[A-Za-z_]\w*$/;

const MISTAKES: readonly [inLiteral: RegExp, problem: string][] = [
  [/[<>]/, 'has an unmatched "<" or ">". Write parameters as <name> or <int:id>.'],
  [/[?#]/, 'has a "?" or "#". Routes match the path alone; read the query from req.query.'],
  [/\/:\w|\/\{\w+\}|\/\*/, "uses another framework's syntax. Write <name>, <int:id> or <path:rest>."],
  [/[%\\]/, 'has a "%" or "\\". Write characters as they are, such as "/café".'],
  [DOT_SEGMENT, 'has a "." or ".." segment, which clients never send. Remove it.'],
];
const ANY_MISTAKE = new RegExp(MISTAKES.map(([mistake]) => mistake.source).join("|"));

// Routes repeat a few parameters, and sharing those keeps them in the processor's cache.
const knownParameters = new Map<string, Parameter>();

export function parsePattern(path: string): Pattern {
  if (typeof path !== "string" || path[0] !== "/") refuse(path, 'must start with "/".');
  // Literal text and parameters take turns, starting and ending with text.
  const pieces = path.split(PARAMETER);
  const parts: (string | Parameter)[] = [];
  for (let index = 0; index < pieces.length; index += 2) {
    const literal = pieces[index] as string;
    const spec = pieces[index + 1];
    if (ANY_MISTAKE.test(literal)) refuse(path, MISTAKES.find(([mistake]) => mistake.test(literal))?.[1]);
    if (literal !== "") parts.push(literal);
    if (spec !== undefined) parts.push(nextParameter(path, spec, parts));
  }
  return parts;
}

function nextParameter(path: string, spec: string, before: Pattern): Parameter {
  const parameter = knownParameters.get(spec) ?? parseParameter(path, spec);
  knownParameters.set(spec, parameter);
  if (typeof before[before.length - 1] !== "string")
    refuse(path, "has two parameters side by side. Put some text between them.");
  if (before.some((part) => typeof part !== "string" && part.name === parameter.name))
    refuse(path, `uses the name "${parameter.name}" twice. Rename one.`);
  return parameter;
}

function parseParameter(path: string, spec: string): Parameter {
  const colon = spec.indexOf(":");
  const converter = colon === -1 ? "string" : spec.slice(0, colon);
  const name = spec.slice(colon + 1);
  if (!Object.hasOwn(CONVERTERS, converter)) {
    const known = Object.keys(CONVERTERS);
    refuse(
      path,
      `has the unknown converter "${converter}". Use one of ${known.join(", ")}.${didYouMean(converter, known)}`,
    );
  }
  if (!NAME.test(name)) refuse(path, `needs a plain name in <${spec}>, such as <int:id>.`);
  return { name, converter: converter as ConverterName };
}

function refuse(path: string, problem: string | undefined): never {
  throw new Error(`The route path ${JSON.stringify(path)} ${problem}`);
}

export function parametersOf(pattern: Pattern): Parameter[] {
  return pattern.filter((part) => typeof part !== "string");
}
