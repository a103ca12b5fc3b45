export const POLISH_RULE = "nplurals=3; plural=(n==1 ? 0 : n%10>=2 && n%10<=4 && (n%100<10 || n%100>=20) ? 1 : 2);";

/** A catalog's text, with a header as tools write it. */
export function po(entries: string, { charset = "UTF-8", rule = "nplurals=2; plural=(n != 1);" } = {}): string {
  return `#, fuzzy\nmsgid ""\nmsgstr ""\n"Content-Type: text/plain; charset=${charset}\\n"\n"Plural-Forms: ${rule}\\n"\n\n${entries}\n`;
}

export const pair = (message: string, translation: string) => `msgid "${message}"\nmsgstr "${translation}"\n`;

/** Files for `tempFolder`, from each locale's catalog. */
export function catalogFiles(byLocale: Record<string, string | Uint8Array>, folder = "translations") {
  return Object.fromEntries(
    Object.entries(byLocale).map(([locale, text]) => [`${folder}/${locale}/LC_MESSAGES/messages.po`, text]),
  );
}
