import { didYouMean } from "../../support/suggest.ts";
import { TemplateError } from "../errors.ts";
import { ascend, descend, spend } from "../limits.ts";
import type { Keywords } from "./keywords.ts";
import { rendered } from "./text.ts";
import { undefinedBecause } from "./undefined.ts";
import { Dict, TemplateObject, type Text, tuple } from "./values.ts";

/** A macro's parameters, and which of the three special names its body mentions. */
export interface MacroSignature {
  readonly name: string;
  readonly parameters: readonly string[];
  readonly caller: boolean;
  readonly varargs: boolean;
  readonly kwargs: boolean;
  readonly isPlainText: boolean;
}

/** A parameter's argument is `values[places[n]]`. The place is -1 where the call leaves it out. */
type Body = (
  values: readonly unknown[],
  places: readonly number[],
  caller: unknown,
  varargs: unknown,
  kwargs: unknown,
) => string;

/** Where the arguments of a call go, by their indexes among its values. */
interface Layout {
  readonly signature: MacroSignature;
  readonly places: readonly number[];
  readonly caller: number;
  readonly extraKeywords: readonly (readonly [name: string, place: number])[];
}

/** A `macro`, or the body of a `call` tag. */
export class Macro extends TemplateObject {
  readonly signature: MacroSignature;
  readonly body: Body;

  constructor(signature: MacroSignature, body: Body) {
    super();
    this.signature = signature;
    this.body = body;
  }

  get typeName(): string {
    return `Macro '${this.signature.name}'`;
  }

  override attribute(wanted: string): unknown {
    const { name, parameters, caller, varargs, kwargs } = this.signature;
    spend(parameters.length);
    const facts = { name, arguments: tuple(parameters), caller, catch_varargs: varargs, catch_kwargs: kwargs };
    return Object.hasOwn(facts, wanted) ? facts[wanted as keyof typeof facts] : undefined;
  }

  override call(args: readonly unknown[], keywords: Keywords): Text {
    return new MacroCall(args.length, keywords.names).run(this, [...args, ...keywords.values]);
  }
}

/** One place where macros are called. It matches its arguments to a macro's parameters only once. */
export class MacroCall {
  readonly #positional: number;
  readonly #names: readonly string[];
  #layout: Layout | undefined;

  constructor(positional: number, names: readonly string[]) {
    this.#positional = positional;
    this.#names = names;
  }

  /** `values` are the arguments by position, and then those by name. */
  run({ signature, body }: Macro, values: readonly unknown[]): Text {
    const layout = this.#layout?.signature === signature ? this.#layout : this.#layOut(signature);
    const caller = signature.caller ? callerAt(layout.caller, values) : undefined;
    const varargs = signature.varargs ? tuple(values.slice(signature.parameters.length, this.#positional)) : undefined;
    const kwargs = signature.kwargs ? keywordsAt(layout.extraKeywords, values) : undefined;
    descend();
    try {
      return rendered(body(values, layout.places, caller, varargs, kwargs), signature.isPlainText);
    } finally {
      ascend();
    }
  }

  #layOut(signature: MacroSignature): Layout {
    const { parameters } = signature;
    const positional = this.#positional;
    if (positional > parameters.length && !signature.varargs)
      refuse(signature, `takes at most ${parameters.length} arguments.`);
    spend(this.#names.length * (4 + (parameters.length >> 3)));
    const places = parameters.map((_, index) => (index < positional ? index : -1));
    const extraKeywords: [string, number][] = [];
    let caller = -1;
    for (const [offset, name] of this.#names.entries()) {
      const index = parameters.indexOf(name);
      if (index >= positional) places[index] = positional + offset;
      else if (name === "caller" && signature.caller) caller = positional + offset;
      else if (signature.kwargs) extraKeywords.push([name, positional + offset]);
      else refuse(signature, explainKeyword(name, parameters));
    }
    this.#layout = { signature, places, caller, extraKeywords };
    return this.#layout;
  }
}

/** The value of a parameter that the call leaves out, before any default. */
export function leftOut(name: string): unknown {
  return undefinedBecause(() => `The macro was called without "${name}". Pass it, or give it a default.`, name);
}

function callerAt(place: number, values: readonly unknown[]): unknown {
  const caller = place === -1 ? undefined : values[place];
  return caller ?? undefinedBecause(() => "This macro has no caller. Use it with {% call %}.", "caller");
}

function keywordsAt(places: Layout["extraKeywords"], values: readonly unknown[]): Dict {
  spend(4 * places.length);
  const keywords = new Dict();
  for (const [name, place] of places) keywords.set(name, values[place]);
  return keywords;
}

function explainKeyword(name: string, parameters: readonly string[]): string {
  if (parameters.includes(name)) return `got the argument "${name}" twice.`;
  if (name === "caller") return "is used with {% call %}, but never uses caller().";
  return `has no argument "${name}".${didYouMean(name, parameters)}`;
}

function refuse({ name }: MacroSignature, problem: string): never {
  throw new TemplateError(`The macro "${name}" ${problem}`);
}
