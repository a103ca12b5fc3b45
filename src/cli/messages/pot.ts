import { keyOf } from "../../templates/i18n/catalog.ts";

/** One place where a text is marked for translation. */
export interface Use {
  readonly context?: string;
  readonly message: string;
  readonly plural?: string;
  /** Such as `app.ts:7`. */
  readonly place?: string;
  /** For the translator. */
  readonly note?: string;
}

// With no date, the file changes only when a message does.
const HEADER = [
  "Project-Id-Version: PACKAGE VERSION",
  "PO-Revision-Date: YEAR-MO-DA HO:MI+ZONE",
  "Last-Translator: FULL NAME <EMAIL@ADDRESS>",
  "Language-Team: LANGUAGE <LL@li.org>",
  "Language: ",
  "MIME-Version: 1.0",
  "Content-Type: text/plain; charset=UTF-8",
  "Content-Transfer-Encoding: 8bit",
];
const ESCAPES: Readonly<Record<string, string>> = { "\n": "\\n", "\t": "\\t", "\r": "\\r", '"': '\\"', "\\": "\\\\" };

/** A gettext template, with one entry for each message. */
export function potOf(uses: readonly Use[]): { text: string; count: number } {
  // The empty message is the header's.
  const marked = uses.filter(({ message }) => message !== "");
  const byMessage = Map.groupBy(marked, ({ context, message }) => keyOf(context, message));
  const header = `#, fuzzy\nmsgid ""\n${field("msgstr", `${HEADER.join("\n")}\n`)}`;
  return { text: `${[header, ...[...byMessage.values()].map(entryOf)].join("\n\n")}\n`, count: byMessage.size };
}

/** The text of a `NOTE:` or `Translators:` comment that ends on this line or the one before. */
export function noteNear(text: string, line: number, comments: RegExp): string | undefined {
  for (const found of text.matchAll(comments)) {
    const body = found.slice(1).find(Boolean)?.replace(/\s+/g, " ").trim() ?? "";
    if (!/^(?:NOTE|translators):/i.test(body)) continue;
    const distance = line - text.slice(0, found.index + found[0].length).split("\n").length;
    if (distance === 0 || distance === 1) return body;
  }
  return undefined;
}

function entryOf(uses: readonly Use[]): string {
  const { context, message } = uses[0] as Use;
  const plural = uses.find((use) => use.plural !== undefined)?.plural;
  const comments = [
    ...uses.flatMap(({ note }) => (note === undefined ? [] : `#. ${note}`)),
    ...uses.flatMap(({ place }) => (place === undefined ? [] : `#: ${place}`)),
    ...(isFormat(`${message} ${plural ?? ""}`) ? ["#, python-format"] : []),
  ];
  return [
    ...new Set(comments),
    ...(context === undefined ? [] : [field("msgctxt", context)]),
    field("msgid", message),
    ...(plural === undefined ? ['msgstr ""'] : [field("msgid_plural", plural), 'msgstr[0] ""', 'msgstr[1] ""']),
  ].join("\n");
}

// The flag has translators' tools check the placeholders.
function isFormat(text: string): boolean {
  return text.includes("%") && !text.replace(/%%|%\([^()]+\)[-+ #0]*\d*(?:\.\d*)?[a-zA-Z]/g, "").includes("%");
}

function field(keyword: string, text: string): string {
  const lines = text.split(/(?<=\n)/).map((line) => `"${line.replace(/[\p{Cc}"\\]/gu, escaped)}"`);
  return `${keyword} ${(lines.length > 1 ? ['""', ...lines] : lines).join("\n")}`;
}

function escaped(character: string): string {
  const code = character.charCodeAt(0);
  return ESCAPES[character] ?? (code < 128 ? `\\${code.toString(8).padStart(3, "0")}` : character);
}
