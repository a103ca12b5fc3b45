/** A template's text, with the name that errors call it by. */
export interface Source {
  readonly name: string;
  readonly text: string;
}

/** A stretch of a source, in UTF-16 offsets. */
export interface Span {
  readonly start: number;
  readonly end: number;
}

const EXCERPT_MARGIN = 60;

export function lineOf({ text }: Source, { start }: Span): number {
  return text.slice(0, start).split("\n").length;
}

/** The line on which a span starts, with the span underlined. A long line is cut down to the part that matters. */
export function excerpt(source: Source, span: Span): string {
  const before = source.text.slice(0, span.start).split("\n").at(-1) ?? "";
  const [rest = ""] = source.text.slice(span.start).split("\n", 1);
  const lead = before.length > EXCERPT_MARGIN ? `…${before.slice(-EXCERPT_MARGIN)}` : before;
  const tail = rest.length > 2 * EXCERPT_MARGIN ? `${rest.slice(0, 2 * EXCERPT_MARGIN)}…` : rest;
  const number = String(lineOf(source, span));
  const underline = "^".repeat(Math.max(1, Bun.stringWidth(printable(tail.slice(0, span.end - span.start)))));
  const indent = " ".repeat(Bun.stringWidth(printable(lead)));
  return `  ${number} | ${printable(lead + tail)}\n  ${" ".repeat(number.length)} | ${indent}${underline}`;
}

/** Where `name` first stands as a whole word within a span, or else the span itself. */
export function narrowTo(name: string, { text }: Source, span: Span): Span {
  for (const word of text.slice(span.start, span.end).matchAll(/\p{XID_Continue}+/gu)) {
    if (word[0] === name) return { start: span.start + word.index, end: span.start + word.index + name.length };
  }
  return span;
}

function printable(text: string): string {
  return text.replace(/\p{Cc}/gu, " ");
}
