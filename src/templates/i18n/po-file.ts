import { decodePo, PoProblem } from "./po-encoding.ts";

/** One message of a `.po` file. Obsolete ones are comments, and do not appear. */
export interface PoEntry {
  readonly line: number;
  readonly isFuzzy: boolean;
  context?: string;
  message?: string;
  plural?: string;
  /** The translation, or one for each plural form. */
  readonly forms: string[];
}

const KEYWORD = /^(msgctxt|msgid_plural|msgid|msgstr(?:\s*\[\s*(\d+)\s*\])?)\s*(?="|$)/;
const FIELDS: Readonly<Record<string, "context" | "message" | "plural">> = {
  msgctxt: "context",
  msgid: "message",
  msgid_plural: "plural",
};
const STRING = /\s*"((?:[^"\\]|\\.)*)"/gsy;
const PLAIN_STRING = /^"[^"\\]*"$/;
const ESCAPE = /((?:\\[0-7]{1,3}|\\x[\da-fA-F]{1,2})+)|\\(.)/gs;
const ESCAPED: Readonly<Record<string, string>> = { n: "\n", t: "\t", r: "\r", a: "\x07", b: "\b", f: "\f", v: "\v" };

/** Reads a `.po` file, and throws a `PoProblem` rather than skip what it cannot read. */
export function parsePo(bytes: Buffer): PoEntry[] {
  const { text, decoder } = decodePo(bytes);
  const entries: PoEntry[] = [];
  let isFuzzy = false;
  let append: ((more: string) => void) | undefined;

  for (const [index, untrimmed] of text.split(/\r\n?|\n/).entries()) {
    const [content, line] = [untrimmed.trim(), index + 1];
    // The flags before an obsolete entry are its own, and must not pass to the next.
    if (content.startsWith("#~")) isFuzzy = false;
    else if (/^#,.*\bfuzzy\b/.test(content)) isFuzzy = true;
    if (content === "" || content.startsWith("#")) continue;

    const [head = "", keyword, form] = KEYWORD.exec(content) ?? [];
    if (keyword !== undefined) {
      if (keyword === "msgctxt" || (keyword === "msgid" && !awaitsMessage(entries.at(-1)))) {
        assertComplete(entries.at(-1));
        entries.push({ line, isFuzzy, forms: [] });
        isFuzzy = false;
      }
      append = openField(entries.at(-1), keyword, form, line);
    }
    const strings = stringsIn(content.slice(head.length), decoder, line);
    if (append === undefined) throw new PoProblem("This text belongs to no msgid or msgstr.", line);
    append(strings);
  }
  assertComplete(entries.at(-1));
  return entries;
}

function awaitsMessage(entry: PoEntry | undefined): boolean {
  return entry !== undefined && entry.message === undefined;
}

function assertComplete(entry: PoEntry | undefined): void {
  if (entry?.forms.length === 0) throw new PoProblem('This message has no msgstr. Add msgstr "".', entry.line);
}

/** Starts one part of an entry, and gives the function that adds to its text. */
function openField(
  entry: PoEntry | undefined,
  keyword: string,
  form: string | undefined,
  line: number,
): (more: string) => void {
  const field = FIELDS[keyword];
  const isMisplaced = field === "plural" && (entry?.forms.length !== 0 || entry.plural !== undefined);
  if (entry === undefined || isMisplaced || (awaitsMessage(entry) && field !== "context" && field !== "message")) {
    throw new PoProblem(`This ${keyword} follows no msgid.`, line);
  }
  if (field !== undefined) {
    entry[field] = "";
    return (more) => {
      entry[field] += more;
    };
  }
  const index = entry.forms.push("") - 1;
  const isExpected = entry.plural === undefined ? form === undefined && index === 0 : Number(form) === index;
  if (!isExpected) {
    const expected = entry.plural === undefined ? "one msgstr" : "msgstr[0], msgstr[1] and so on";
    throw new PoProblem(`This ${keyword} is out of place. The message takes ${expected}.`, line);
  }
  return (more) => {
    entry.forms[index] += more;
  };
}

function stringsIn(content: string, decoder: TextDecoder, line: number): string {
  // Start-up reads every catalog, and most lines are one string with no escape.
  if (PLAIN_STRING.test(content)) return content.slice(1, -1);
  const strings = [...content.matchAll(STRING)];
  const rest = content.slice(strings.reduce((length, [whole]) => length + whole.length, 0)).trim();
  if (rest !== "" && !rest.startsWith("#")) {
    const remedy = 'Text goes between straight quotes, with \\" for a quote.';
    throw new PoProblem(`Cannot read ${JSON.stringify(rest.slice(0, 40))}. ${remedy}`, line);
  }
  return strings.map(([, body = ""]) => unescaped(body, decoder, line)).join("");
}

function unescaped(body: string, decoder: TextDecoder, line: number): string {
  return body.replace(ESCAPE, (whole, numbers: string | undefined, letter: string) => {
    if (numbers === undefined) return ESCAPED[letter] ?? (`"'\\?`.includes(letter) ? letter : whole);
    // A number is one byte in the file's charset, so a character can take several.
    const codes = numbers.split("\\").slice(1);
    try {
      return decoder.decode(Uint8Array.from(codes, (code) => Number(code[0] === "x" ? `0${code}` : `0o${code}`)));
    } catch {
      throw new PoProblem(`${numbers} is no character in ${decoder.encoding}. Write the character itself.`, line);
    }
  });
}
