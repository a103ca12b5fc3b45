import { spend } from "../limits.ts";

const REFERENCE = /&(?:#\d{1,7}|#x[\da-f]{1,6}|[a-z][a-z\d]{1,31});/gi;
const BASIC: Record<string, string> = { "&amp;": "&", "&lt;": "<", "&gt;": ">", "&quot;": '"' };
const STEPS_PER_LOOKUP = 100;

/** Turns character references such as `&eacute;` and `&#233;` into their characters. */
export function decodeEntities(text: string): string {
  return text.replace(REFERENCE, (reference) => BASIC[reference] ?? lookUp(reference));
}

// Bun's Markdown parser has the whole table of HTML's names. The brackets keep it from trimming a space.
function lookUp(reference: string): string {
  spend(STEPS_PER_LOOKUP);
  return Bun.markdown.render(`(${reference})`, {}).trim().slice(1, -1);
}
