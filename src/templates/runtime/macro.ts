import { didYouMean } from "../../support/suggest.ts";
import { TemplateError } from "../errors.ts";
import { ascend, descend, spend } from "../limits.ts";
import { rendered } from "./text.ts";
import { undefinedBecause } from "./undefined.ts";
import { Dict, type Keywords, TemplateObject, type Text, tuple } from "./values.ts";

/** A macro's parameters, and which of the three special names its body mentions. */
export interface MacroSignature {
  readonly name: string;
  readonly parameters: readonly string[];
  readonly caller: boolean;
  readonly varargs: boolean;
  readonly kwargs: boolean;
  readonly isPlainText: boolean;
}

type Body = (values: readonly unknown[], caller: unknown, varargs: unknown, kwargs: unknown) => string;

const noCaller = (): unknown => undefinedBecause(() => "This macro has no caller. Use it with {% call %}.", "caller");

/** A `macro`, or the body of a `call` tag. */
export class Macro extends TemplateObject {
  readonly #signature: MacroSignature;
  readonly #body: Body;

  constructor(signature: MacroSignature, body: Body) {
    super();
    this.#signature = signature;
    this.#body = body;
  }

  get typeName(): string {
    return `Macro '${this.#signature.name}'`;
  }

  override attribute(wanted: string): unknown {
    const { name, parameters, caller, varargs, kwargs } = this.#signature;
    spend(parameters.length);
    const facts = { name, arguments: tuple(parameters), caller, catch_varargs: varargs, catch_kwargs: kwargs };
    return Object.hasOwn(facts, wanted) ? facts[wanted as keyof typeof facts] : undefined;
  }

  override call(args: readonly unknown[], keywords: Keywords): Text {
    const { parameters, caller, varargs, kwargs, isPlainText } = this.#signature;
    if (args.length > parameters.length && !varargs) this.#refuse(`takes at most ${parameters.length} arguments.`);
    const extraKeywords = kwargs ? new Dict() : undefined;
    const values = this.#valuesFor(args, keywords, extraKeywords);
    const extraValues = varargs ? tuple(args.slice(parameters.length)) : undefined;
    const body = caller ? (keywords.get("caller") ?? noCaller()) : undefined;
    descend();
    try {
      return rendered(this.#body(values, body, extraValues, extraKeywords), isPlainText);
    } finally {
      ascend();
    }
  }

  /** A value for each parameter. It is undefined only for one that the call leaves out. */
  #valuesFor(args: readonly unknown[], { names, values: named }: Keywords, extra: Dict | undefined): unknown[] {
    const { parameters, caller } = this.#signature;
    const values = new Array<unknown>(parameters.length);
    for (let index = 0; index < values.length; index++)
      values[index] = index < args.length ? (args[index] ?? null) : undefined;
    spend(names.length * (4 + (parameters.length >> 3)));
    for (let place = 0; place < names.length; place++) {
      const name = names[place] as string;
      const index = parameters.indexOf(name);
      if (index >= args.length) values[index] = named[place] ?? null;
      else if (name === "caller" && caller) continue;
      else if (extra) extra.set(name, named[place]);
      else this.#refuseKeyword(name);
    }
    return values;
  }

  #refuseKeyword(name: string): never {
    const { parameters } = this.#signature;
    if (parameters.includes(name)) this.#refuse(`got the argument "${name}" twice.`);
    if (name === "caller") this.#refuse("is used with {% call %}, but never uses caller().");
    this.#refuse(`has no argument "${name}".${didYouMean(name, parameters)}`);
  }

  #refuse(problem: string): never {
    throw new TemplateError(`The macro "${this.#signature.name}" ${problem}`);
  }
}

/** The value of a macro's parameter, before any default. */
export function argument(value: unknown, name: string): unknown {
  return value === undefined ? leftOut(name) : value;
}

function leftOut(name: string): unknown {
  return undefinedBecause(() => `The macro was called without "${name}". Pass it, or give it a default.`, name);
}
