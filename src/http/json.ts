import { decodeText } from "./charset.ts";
import { HttpError, quote } from "./errors.ts";
import type { HeaderValue } from "./header-value.ts";

/** Deeper input would overflow the stack of whatever walks it next, such as a validator or `JSON.stringify`. */
const MAX_DEPTH = 128;

export function parseJsonBody(bytes: Uint8Array, type: HeaderValue): unknown {
  if (bytes.length === 0) throw new HttpError(400, "The body is empty. Send a JSON value, such as {}.");
  if (type.value !== "application/json" && !type.value.endsWith("+json")) {
    throw new HttpError(415, `Expected JSON, not ${quote(type.value)}. Send Content-Type: application/json.`);
  }
  const text = decodeText(bytes, type.parameters.get("charset"));
  if (nestsTooDeeply(text)) {
    throw new HttpError(400, `The JSON is nested deeper than the limit of ${MAX_DEPTH} levels. Send a flatter value.`);
  }
  try {
    return JSON.parse(text);
  } catch (cause) {
    // The parser's own message quotes the body, which is never echoed.
    const hint = text.includes("\0")
      ? "It looks like UTF-16: send UTF-8."
      : "Send one well-formed JSON value, with no comments, trailing commas, NaN or text around it.";
    throw new HttpError(400, `The body is not valid JSON. ${hint}`, { cause });
  }
}

function nestsTooDeeply(json: string): boolean {
  if (json.length <= MAX_DEPTH) return false;
  let depth = 0;
  let inString = false;
  for (let index = 0; index < json.length; index++) {
    const character = json[index];
    if (character === '"') inString = !inString;
    else if (inString) index += character === "\\" ? 1 : 0;
    else if (character === "]" || character === "}") depth--;
    else if ((character === "[" || character === "{") && ++depth > MAX_DEPTH) return true;
  }
  return false;
}
