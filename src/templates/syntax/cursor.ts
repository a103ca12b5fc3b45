import { syntaxError } from "../errors.ts";
import { MAX_NESTING } from "../limits.ts";
import type { Source, Span } from "../source.ts";
import type { Token } from "./lexer.ts";

/** The parser's place among the tokens. */
export class Cursor {
  readonly #source: Source;
  readonly #tokens: readonly Token[];
  #index = 0;
  #depth = 0;

  constructor(source: Source, tokens: readonly Token[]) {
    this.#source = source;
    this.#tokens = tokens;
  }

  get current(): Token {
    return this.peek(0);
  }

  peek(ahead: number): Token {
    return (this.#tokens[this.#index + ahead] ?? this.#tokens.at(-1)) as Token;
  }

  next(): Token {
    this.#index++;
    return this.peek(-1);
  }

  /** Whether these keywords, operators or delimiters come next. */
  sees(...words: string[]): boolean {
    return words.every((word, ahead) => this.peek(ahead).text === word && this.peek(ahead).kind !== "text");
  }

  accept(...words: string[]): boolean {
    if (!this.sees(...words)) return false;
    this.#index += words.length;
    return true;
  }

  acceptOneOf<Word extends string>(words: readonly Word[]): Word | undefined {
    return words.find((word) => this.accept(word));
  }

  expect(word: string): void {
    if (!this.accept(word)) this.unexpected(`"${word}"`);
  }

  expectName(): string {
    return this.current.kind === "name" ? this.next().text : this.unexpected("a name");
  }

  /** Reads items up to `closer`, with commas between them and perhaps after the last. */
  listUntil<Item>(closer: string, item: () => Item): Item[] {
    const items: Item[] = [];
    while (!this.accept(closer)) {
      items.push(item());
      if (!this.sees(closer) && !this.accept(",")) this.unexpected(`"," or "${closer}"`);
    }
    return items;
  }

  /** Gives a node the span from `first` to the last token that was read. */
  spanning<const Shape>(first: Span, shape: Shape & object): Shape & Span {
    return Object.assign(shape, { start: first.start, end: this.peek(-1).end });
  }

  nested<T>(parse: () => T): T {
    if (++this.#depth > MAX_NESTING) {
      this.fail(`This is nested over ${MAX_NESTING} levels deep. Move a part into a macro or a variable.`);
    }
    const result = parse();
    this.#depth--;
    return result;
  }

  unexpected(wanted: string): never {
    const { kind, text } = this.current;
    const found = kind === "end" ? "the end of the template" : kind === "string" ? "a string" : `"${text}"`;
    return this.fail(`Expected ${wanted}, but found ${found}.`);
  }

  fail(message: string, span: Span = this.current): never {
    throw syntaxError(message, this.#source, span);
  }
}
