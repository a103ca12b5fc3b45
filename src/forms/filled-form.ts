import { didYouMean } from "../support/suggest.ts";
import { Field } from "./field.ts";
import { hiddenSpec } from "./field-spec.ts";

/** The field that carries the CSRF token. */
export interface TokenSource {
  readonly name: string;
  token(): string;
}

/** One request's form. Users see it as a `FormState`, and templates as a `FormView`. */
export class FilledForm {
  readonly fields: readonly Field[];
  readonly csrf: TokenSource | undefined;
  /** Holds the errors of the whole form. Templates that show a hidden field's errors then show these too. */
  readonly #whole = new Field(hiddenSpec(""));
  #accepted: { readonly data: unknown } | undefined;

  constructor(fields: readonly Field[], csrf: TokenSource | undefined) {
    this.fields = fields;
    this.csrf = csrf;
  }

  get isValid(): boolean {
    return this.#accepted !== undefined && Object.keys(this.errors).length === 0;
  }

  get data(): unknown {
    return this.#accepted?.data;
  }

  get errors(): Record<string, string[]> {
    const faulty = [this.#whole, ...this.fields].filter(({ errors }) => errors.size > 0);
    return Object.fromEntries(faulty.map(({ spec, errors }) => [spec.name, [...errors]]));
  }

  accept(data: unknown): void {
    this.#accepted = { data };
  }

  addError(name: string, message: string): void {
    const field = this.field(name);
    if (field === undefined) {
      const names = this.fields.map(({ spec }) => spec.name);
      throw new Error(`The form has no field "${name}".${didYouMean(name, names) || ' Use "" for the whole form.'}`);
    }
    field.errors.add(String(message));
  }

  field(name: string): Field | undefined {
    return name === "" ? this.#whole : this.fields.find(({ spec }) => spec.name === name);
  }
}
