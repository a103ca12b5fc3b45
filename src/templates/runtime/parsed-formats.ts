import { spend } from "../limits.ts";

const STEPS_PER_FORMAT = 20;
/** Formats can come from outside, so a cache is bounded in both number and size. */
const MAX_CACHED = { formats: 2000, length: 1000 };

/** The formats of one kind, each taken apart only once. */
export class ParsedFormats<Format> {
  readonly #parse: (text: string) => Format;
  readonly #known = new Map<string, Format>();

  constructor(parse: (text: string) => Format) {
    this.#parse = parse;
  }

  get(text: string): Format {
    if (text.length > MAX_CACHED.length) return this.#parse(text);
    const known = this.#known.get(text);
    return known === undefined ? this.#learn(text) : known;
  }

  #learn(text: string): Format {
    spend(STEPS_PER_FORMAT + text.length);
    // A slice would keep alive the whole of the text that it was cut from.
    const copy: string = JSON.parse(JSON.stringify(text));
    const format = this.#parse(copy);
    if (this.#known.size >= MAX_CACHED.formats) this.#known.clear();
    this.#known.set(copy, format);
    return format;
  }
}
