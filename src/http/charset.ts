import { HttpError, quote } from "./errors.ts";

const UTF8 = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });

/** Decodes a body by its byte-order mark, else its declared charset, else as UTF-8. It never guesses. */
export function decodeText(bytes: Uint8Array, declaredCharset?: string): string {
  const marked = markedCharset(bytes);
  return marked === undefined ? decodeAs(bytes, declaredCharset ?? "utf-8") : decodeAs(bytes, marked).slice(1);
}

/** Decodes a piece of a body, where a leading U+FEFF is the user's text. */
export function decodeAs(bytes: Uint8Array, charset: string): string {
  const decoder = decoderFor(charset);
  try {
    return decoder.decode(bytes);
  } catch {
    const remedy = "Send UTF-8, or name the real charset in Content-Type.";
    throw new HttpError(415, `The body is not valid text in the charset ${decoder.encoding}. ${remedy}`);
  }
}

export function markedCharset(bytes: Uint8Array): string | undefined {
  const [first, second, third] = [bytes[0], bytes[1], bytes[2]];
  if (first === 0xef && second === 0xbb && third === 0xbf) return "utf-8";
  if (first === 0xff && second === 0xfe) return third === 0 && bytes[3] === 0 ? "utf-32le" : "utf-16le";
  if (first === 0 && second === 0 && third === 0xfe && bytes[3] === 0xff) return "utf-32be";
  return first === 0xfe && second === 0xff ? "utf-16be" : undefined;
}

/** Decodes `%XX` escapes as bytes in `charset`. A `%` that starts no escape stays as it is. */
export function percentDecode(text: string, charset: string): string {
  if (!text.includes("%")) return text;
  // Multi-byte legacy charsets leave ASCII trail bytes unescaped, so a run takes those in too.
  return text.replace(/%[\da-f]{2}[ -~]*/gi, (run) => {
    const binary = run.replace(/%([\da-f]{2})/gi, (_, hex: string) => String.fromCharCode(Number.parseInt(hex, 16)));
    return decodeAs(Buffer.from(binary, "latin1"), charset);
  });
}

function decoderFor(charset: string): TextDecoder {
  if (charset === "utf-8" || charset === "") return UTF8;
  try {
    return new TextDecoder(charset as Bun.Encoding, { fatal: true, ignoreBOM: true });
  } catch {
    throw new HttpError(415, `The charset ${quote(charset)} is not supported. Send UTF-8.`);
  }
}
