import { didYouMean } from "../../support/suggest.ts";
import { TemplateError } from "../errors.ts";
import { deeper, spend } from "../limits.ts";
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
    const facts = { name, arguments: tuple(parameters), caller, catch_varargs: varargs, catch_kwargs: kwargs };
    return Object.hasOwn(facts, wanted) ? facts[wanted as keyof typeof facts] : undefined;
  }

  override call(args: readonly unknown[], keywords: Keywords): Text {
    const { parameters, caller, varargs, kwargs } = this.#signature;
    if (args.length > parameters.length && !varargs) this.#refuse(`takes at most ${parameters.length} arguments.`);
    const values = parameters.map((_, index) => (index < args.length ? (args[index] ?? null) : undefined));
    const extraKeywords = kwargs ? new Dict() : undefined;
    spend(keywords.size * (4 + (parameters.length >> 3)));
    for (const [name, value] of keywords) {
      const index = parameters.indexOf(name);
      if (index >= args.length) values[index] = value ?? null;
      else if (name === "caller" && caller) continue;
      else if (extraKeywords) extraKeywords.set(name, value);
      else if (index !== -1) this.#refuse(`got the argument "${name}" twice.`);
      else if (name === "caller") this.#refuse("is used with {% call %}, but never uses caller().");
      else this.#refuse(`has no argument "${name}".${didYouMean(name, parameters)}`);
    }
    const extraValues = varargs ? tuple(args.slice(parameters.length)) : undefined;
    return rendered(
      deeper(() => this.#body(values, keywords.get("caller") ?? noCaller(), extraValues, extraKeywords)),
      this.#signature.isPlainText,
    );
  }

  #refuse(problem: string): never {
    throw new TemplateError(`The macro "${this.#signature.name}" ${problem}`);
  }
}

/** The value of a macro's parameter, before any default. */
export function argument(value: unknown, name: string): unknown {
  if (value !== undefined) return value;
  return undefinedBecause(() => `The macro was called without "${name}". Pass it, or give it a default.`, name);
}
