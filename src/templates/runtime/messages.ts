// The gettext functions, in the style in which a message names its values: `_("Hello %(name)s", name=user.name)`.

import { Markup } from "../../http/markup.ts";
import { TemplateError } from "../errors.ts";
import { checkLength, spend, spendOnText } from "../limits.ts";
import { percentFormat } from "./interpolate.ts";
import { Keywords } from "./keywords.ts";
import { mode } from "./mode.ts";
import { toNumeric } from "./numbers.ts";
import { toHtml, toText } from "./text.ts";
import { type CallSite, TemplateObject, type Text, tuple } from "./values.ts";

/** A place for a value, and the text that follows it. */
interface Field {
  readonly name: string;
  /** Such as `%s` or `%.2f`. */
  readonly conversion: string;
  readonly after: string;
}

interface Format {
  readonly start: string;
  readonly fields: readonly Field[];
}

/** Any other percent sign is text, so that "100% sure" needs no care. */
const MARKS = /%%|%\(([^()]{1,100})\)([-+ #0]*\d*(?:\.\d+)?[a-zA-Z])/g;
const STEPS_PER_MESSAGE = 10;
/** Messages can come from outside, so the cache is bounded in both number and size. */
const MAX_CACHED = { formats: 5000, length: 1000 };
const formats = new Map<string, Format>();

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
    const source = text === message ? first : text === plural ? first + 1 : undefined;
    const isAuthored = source === undefined || site.isLiteral[source] === true || args[source] instanceof Markup;
    spend(STEPS_PER_MESSAGE + (text.length >> 2));
    const isHtml = isAuthored && site.escapes;
    const filled = text.includes("%") ? fill(text, this.#withImplied(args, keywords), isHtml, isAuthored) : text;
    return isHtml ? new Markup(filled) : filled;
  }

  /** The count is also the value `num`, and the context the value `context`, unless the call gives others. */
  #withImplied(args: readonly unknown[], keywords: Keywords): Keywords {
    if (args.length === 1) return keywords;
    return new Keywords(keywords.names.concat(this.#parameters), keywords.values.concat(args));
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

function paidText(value: unknown): string {
  const text = toText(value);
  spendOnText(text.length);
  return text;
}

function fill(text: string, values: Keywords, isHtml: boolean, needsAll: boolean): string {
  const { start, fields } = formats.get(text) ?? parse(text);
  let result = start;
  for (const { name, conversion, after } of fields) {
    spend(4 + values.size);
    const value = values.get(name);
    if (value !== undefined) result += converted(value, conversion, isHtml) + after;
    else if (!needsAll) result += `%(${name})${conversion.slice(1)}${after}`;
    else throw new TemplateError(`The message ${JSON.stringify(text)} needs a value for "${name}". Pass ${name}=….`);
    checkLength(result.length);
  }
  return result;
}

function converted(value: unknown, conversion: string, isHtml: boolean): string {
  if (conversion === "%s") return isHtml ? toHtml(value) : toText(value);
  return percentFormat(isHtml ? new Markup(conversion) : conversion, tuple([value])).toString();
}

function parse(text: string): Format {
  spend(4 * text.length);
  const places = [...text.matchAll(MARKS)].filter(([mark]) => mark !== "%%");
  const textUpTo = (place: number, from: number): string =>
    text.slice(from, places[place]?.index).replaceAll("%%", "%");
  const fields = places.map(({ 0: mark, 1: name = "", 2: conversion, index }, place) => ({
    name,
    conversion: `%${conversion}`,
    after: textUpTo(place + 1, index + mark.length),
  }));
  const format = { start: textUpTo(0, 0), fields };
  if (formats.size >= MAX_CACHED.formats) formats.clear();
  if (text.length <= MAX_CACHED.length) formats.set(text, format);
  return format;
}
