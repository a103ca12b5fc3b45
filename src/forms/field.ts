import type { Markup } from "../http/markup.ts";
import type { FlasgoRequest } from "../http/types.ts";
import type { FieldSpec } from "./field-spec.ts";
import { FIELD_TYPES, type ValueKind } from "./field-types.ts";
import type { FormText } from "./types.ts";
import { format, isUnreadable, parse } from "./values.ts";

export interface Choice {
  readonly value: string | number | boolean;
  readonly label: FormText;
}

/** A field within one request: what it offers, what it shows, and what is wrong with it. */
export class Field {
  readonly spec: FieldSpec;
  readonly choices: readonly Choice[] | undefined;
  readonly errors = new Set<string>();
  #texts: readonly string[] = [];

  constructor(spec: FieldSpec, choices?: readonly Choice[]) {
    this.spec = spec;
    this.choices = choices;
  }

  static async for(req: FlasgoRequest, spec: FieldSpec): Promise<Field> {
    const offered = typeof spec.choices === "function" ? await spec.choices(req) : spec.choices;
    const choices = offered?.map((choice) =>
      typeof choice === "object" ? { value: choice[0], label: choice[1] } : { value: choice, label: String(choice) },
    );
    return new Field(spec, choices);
  }

  /** What its inputs hold. A password or a file is never kept, so nothing can show one. */
  get texts(): readonly string[] {
    return this.#texts;
  }

  set texts(texts: readonly string[]) {
    if (this.spec.type !== "password" && this.spec.type !== "file") this.#texts = texts;
  }

  /** Whether it is one checkbox or a button, which says no by sending nothing. */
  get isSwitch(): boolean {
    return !this.spec.isList && (this.spec.type === "checkbox" || this.spec.type === "submit");
  }

  /** The kind of value to make of its text. */
  get kind(): ValueKind {
    return this.spec.takes ?? FIELD_TYPES[this.spec.type][1];
  }

  /** What it shows, as a value. */
  get data(): unknown {
    if (this.isSwitch) return this.isOn(this.texts);
    const values = this.texts.map((text) => {
      const value = this.choiceFor(text)?.value ?? (this.choices ? text : parse(text, this.kind));
      return isUnreadable(value) ? text : value;
    });
    return this.spec.isList ? values : (values[0] ?? (this.kind === "string" && !this.choices ? "" : null));
  }

  /** A button sends its label, whatever that says. */
  isOn(texts: readonly string[]): boolean {
    return texts.some((text) => this.spec.type === "submit" || parse(text, "boolean"));
  }

  show(value: unknown): void {
    if (this.spec.type === "submit") return;
    const values = Array.isArray(value) || value instanceof Set ? [...value] : [value];
    this.texts = values.flatMap((item) => (item === undefined || item === null ? [] : format(item, this.spec.type)));
  }

  choiceFor(text: string): Choice | undefined {
    return this.choices?.find(({ value }) => String(value) === text);
  }

  isChosen({ value }: Choice): boolean {
    return this.texts.includes(String(value));
  }
}

export function wordsOf<Other>(text: FormText | Other): string | Markup | Other {
  return typeof text === "function" ? (text as () => string | Markup)() : text;
}
