/** HTML that is known to be safe. Templates do not escape it, and a handler that returns it sends `text/html`. */
export class Markup {
  readonly #html: string;

  /** Never pass users' text: use `Markup.escape` for that. */
  constructor(html: string) {
    this.#html = String(html);
  }

  /** Makes text safe. `Markup` is returned as it is. */
  static escape(value: unknown): Markup {
    return value instanceof Markup ? value : new Markup(Bun.escapeHTML(String(value)));
  }

  toString(): string {
    return this.#html;
  }

  toJSON(): string {
    return this.#html;
  }
}
