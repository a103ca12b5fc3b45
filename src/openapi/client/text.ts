// An app's names and descriptions are text. These make them safe to place in source code.

/** The words of a name, each with a capital, and with nothing that an identifier cannot hold. */
export function wordsOf(name: string): string[] {
  return (name.match(/[\p{L}\d]+/gu) ?? []).map((word) => word.charAt(0).toUpperCase() + word.slice(1));
}

/** `name`, or `name2` and so on, which it then adds to `taken`. */
export function freeName(name: string, taken: Set<string>): string {
  let free = name;
  for (let count = 2; taken.has(free); count++) free = `${name}${count}`;
  taken.add(free);
  return free;
}

export function propertyKey(name: string): string {
  return /^[a-z_$][\w$]*$/i.test(name) ? name : JSON.stringify(name);
}

/** A comment of the paragraphs that are text, ending in a new line. Empty if there are none. */
export function docComment(paragraphs: readonly unknown[]): string {
  const text = paragraphs.filter((paragraph) => typeof paragraph === "string" && paragraph !== "").join("\n\n");
  const lines = text.replaceAll("*/", "*\\/").split(/\r\n|[\n\r\u2028\u2029]/);
  if (lines.length === 1) return text === "" ? "" : `/** ${lines[0]} */\n`;
  return `/**\n${lines.map((line) => ` * ${line}`.trimEnd()).join("\n")}\n */\n`;
}

export function indent(text: string): string {
  return text.replace(/^(?=.)/gm, "  ");
}
