// Most cookies and tokens fit in this one buffer, and making a new one costs as much as the conversion.
const SCRATCH = Buffer.alloc(4096);

/** UTF-8, in unpadded base64url. */
export function encodeText(text: string): string {
  return recode(text, "utf8", "base64url");
}

/** The JSON object that `encoded` spells. Undefined if it spells anything else. */
export function decodeObject(encoded: string): Record<string, unknown> | undefined {
  try {
    const value: unknown = JSON.parse(recode(encoded, "base64url", "utf8"));
    return typeof value === "object" && value !== null && !Array.isArray(value)
      ? (value as Record<string, unknown>)
      : undefined;
  } catch {
    return undefined;
  }
}

function recode(text: string, from: BufferEncoding, to: BufferEncoding): string {
  const mostBytes = 3 * text.length;
  return mostBytes > SCRATCH.length
    ? Buffer.from(text, from).toString(to)
    : SCRATCH.toString(to, 0, SCRATCH.write(text, from));
}
