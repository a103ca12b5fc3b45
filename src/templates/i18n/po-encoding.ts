/** What is wrong with a `.po` file, worded to follow the file's name. */
export class PoProblem extends Error {
  readonly line: number | undefined;

  constructor(message: string, line?: number) {
    super(message);
    this.line = line;
  }
}

const BY_MARK: Readonly<Record<string, string>> = { efbb: "utf-8", fffe: "utf-16le", feff: "utf-16be" };
/** gettext's names for charsets that `TextDecoder` knows by another. "CHARSET" is a template's placeholder. */
const ALIASES: Readonly<Record<string, string>> = {
  charset: "utf-8",
  ascii: "utf-8",
  "us-ascii": "utf-8",
  cp874: "windows-874",
  cp932: "shift_jis",
  cp936: "gbk",
  cp949: "euc-kr",
  cp950: "big5",
};
const SAVE_AS_UTF8 = 'Save it as UTF-8, with "charset=UTF-8" in its header.';

/** A catalog's text, by its byte-order mark or else by the charset in its header. */
export function decodePo(bytes: Buffer): { text: string; decoder: TextDecoder } {
  const marked = BY_MARK[bytes.toString("hex", 0, 2)];
  const decoder = decoderFor(marked ?? declaredCharset(bytes));
  const lenient = new TextDecoder(decoder.encoding as Bun.Encoding).decode(bytes);
  if (lenient.includes("\0")) {
    throw new PoProblem(`It has NUL bytes, so it may be UTF-32, or UTF-16 with no byte-order mark. ${SAVE_AS_UTF8}`);
  }
  if (lenient.includes("\ufffd") && !isValid(decoder, bytes)) {
    const line = lenient.split(/\r\n?|\n/).findIndex((content) => content.includes("\ufffd")) + 1;
    throw new PoProblem(`This is not valid ${decoder.encoding.toUpperCase()}. ${SAVE_AS_UTF8}`, line);
  }
  // An editor that converts a file leaves its header as it was.
  if (!decoder.encoding.startsWith("utf") && bytes.some((byte) => byte > 127) && isValid(decoderFor("utf-8"), bytes)) {
    throw new PoProblem(`Its header says ${declaredCharset(bytes)}, but it is in UTF-8. Write "charset=UTF-8" there.`);
  }
  return { text: lenient, decoder };
}

function declaredCharset(bytes: Buffer): string {
  // Tools wrap a long header line anywhere, so its pieces are joined first.
  const header = /^[ \t]*msgid\s+""\s+msgstr((?:\s*"(?:[^"\\\r\n]|\\.)*")+)/m.exec(bytes.toString("latin1"))?.[1];
  return /charset\s*=\s*([\w.:-]+)/i.exec(header?.replace(/"\s*"/g, "") ?? "")?.[1] ?? "UTF-8";
}

function decoderFor(charset: string): TextDecoder {
  const name = charset.toLowerCase();
  try {
    return new TextDecoder((ALIASES[name] ?? name) as Bun.Encoding, { fatal: true });
  } catch {
    throw new PoProblem(`Its charset "${charset}" is not one that Bun reads. Convert it with msgconv -t UTF-8.`);
  }
}

function isValid(decoder: TextDecoder, bytes: Buffer): boolean {
  try {
    decoder.decode(bytes);
    return true;
  } catch {
    return false;
  }
}
