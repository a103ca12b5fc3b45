// The gettext functions, in the style in which a message names its values: `_("Hello %(name)s", name=user.name)`.

import { Markup } from "../../http/markup.ts";
import { TemplateError } from "../errors.ts";
import { checkLength, spend, spendOnText } from "../limits.ts";
import type { FormatSpec } from "./format-spec.ts";
import type { Keywords } from "./keywords.ts";
import { mode } from "./mode.ts";
import { interned } from "./name-table.ts";
import { toNumeric } from "./numbers.ts";
import { ParsedFormats } from "./parsed-formats.ts";
import { type Conversion, convert, parsePercentFormat } from "./percent-format.ts";
import { toHtml, toText } from "./text.ts";
import { type CallSite, TemplateObject, type Text } from "./values.ts";

/** A place for a value, and the text that follows it. */
interface Field {
  readonly name: string;
  /** As it is written, such as `%(price).2f`. */
  readonly mark: string;
  /** Undefined for a plain `%(name)s`. */
  readonly conversion: Conversion | undefined;
  readonly after: string;
}

interface Format {
  readonly start: string;
  readonly fields: readonly Field[];
}

/** Any other percent sign is text, so that "100% sure" needs no care. */
const MARKS = /%%|%\(([^()]{1,100})\)[-+ #0]*\d*(?:\.\d+)?[a-zA-Z]/g;
const STEPS_PER_MESSAGE = 10;
const formats = new ParsedFormats(parse);

class Gettext extends TemplateObject {
  readonly typeName: string;
  readonly #parameters: readonly string[];
  readonly #hasContext: boolean;
  readonly #hasPlural: boolean;

  constructor(name: string, parameters: readonly string[]) {
    super();
    this.typeName = `function ${name}`;
    this.#parameters = parameters;
    this.#hasContext = parameters.includes("context");
    this.#hasPlural = parameters.includes("plural");
  }

  override call(args: readonly unknown[], keywords: Keywords, site: CallSite): Text {
    if (args.length !== this.#parameters.length) {
      throw new TemplateError(
        `The ${this.typeName} takes (${this.#parameters.join(", ")}), then name=value arguments.`,
      );
    }
    const first = this.#hasContext ? 1 : 0;
    const context = this.#hasContext ? paidText(args[0]) : undefined;
    const message = paidText(args[first]);
    const plural = this.#hasPlural ? paidText(args[first + 1]) : undefined;
    const count = this.#hasPlural ? Number(toNumeric(args[first + 2])) : undefined;
    const text =
      mode.translator?.translate(context, message, plural, count) ?? (count === 1 ? message : (plural ?? message));

    // A message is HTML if the template or a catalog wrote it. One from a variable may be a user's text.
    const isAuthored =
      (text !== message || isWritten(args, first, site)) && (text !== plural || isWritten(args, first + 1, site));
    const isHtml = isAuthored && site.escapes;
    spend(STEPS_PER_MESSAGE + (text.length >> 2));
    const { start, fields } = formats.get(text);
    let result = start;
    for (const field of fields) {
      const value = this.#valueOf(field.name, args, keywords);
      if (value === undefined && isAuthored) throw missingValue(text, field);
      result += (value === undefined ? field.mark : shown(value, field, isHtml)) + field.after;
      checkLength(result.length);
    }
    return isHtml ? new Markup(result) : result;
  }

  /** The count is also the value `num`, and the context the value `context`, unless the call gives others. */
  #valueOf(name: string, args: readonly unknown[], keywords: Keywords): unknown {
    spend(4 + keywords.size);
    const value = keywords.get(name);
    if (value !== undefined) return value;
    if (name === "num" && this.#hasPlural) return args.at(-1);
    return name === "context" && this.#hasContext ? args[0] : undefined;
  }
}

const gettext = new Gettext("gettext", ["message"]);

export const GETTEXT_FUNCTIONS: Readonly<Record<string, TemplateObject>> = {
  _: gettext,
  gettext,
  ngettext: new Gettext("ngettext", ["singular", "plural", "num"]),
  pgettext: new Gettext("pgettext", ["context", "message"]),
  npgettext: new Gettext("npgettext", ["context", "singular", "plural", "num"]),
};

function isWritten(args: readonly unknown[], index: number, site: CallSite): boolean {
  return site.isLiteral[index] === true || args[index] instanceof Markup;
}

function paidText(value: unknown): string {
  const text = toText(value);
  spendOnText(text.length);
  return text;
}

function shown(value: unknown, { conversion }: Field, isHtml: boolean): string {
  if (conversion) return convert(value, conversion, isHtml, conversion.spec as FormatSpec);
  return isHtml ? toHtml(value) : toText(value);
}

function missingValue(text: string, { name }: Field): TemplateError {
  return new TemplateError(`The message ${JSON.stringify(text)} needs a value for "${name}". Pass ${name}=….`);
}

function parse(text: string): Format {
  spend(text.length);
  const places = [...text.matchAll(MARKS)].filter(([mark]) => mark !== "%%");
  const textUpTo = (place: number, from: number): string =>
    text.slice(from, places[place]?.index).replaceAll("%%", "%");
  const fields = places.map(({ 0: mark, 1: name = "", index }, place) => ({
    name: interned(name),
    mark,
    conversion: mark.endsWith(")s") ? undefined : (parsePercentFormat(mark)[0] as Conversion),
    after: textUpTo(place + 1, index + mark.length),
  }));
  return { start: textUpTo(0, 0), fields };
}
