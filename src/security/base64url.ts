/** What `write` and `toString` call once they have worked out the encoding, which takes as long as the conversion. */
type Codec = Record<"utf8Write" | "base64urlWrite", (text: string) => number> &
  Record<"utf8Slice" | "base64urlSlice", (start: number, end: number) => string>;

// Most cookies and tokens fit in this one buffer, and making a new one costs as much as the conversion.
const SCRATCH = Buffer.alloc(4096) as Buffer & Codec;

/** UTF-8, in unpadded base64url. */
export function encodeText(text: string): string {
  if (3 * text.length > SCRATCH.length) return Buffer.from(text).toString("base64url");
  return SCRATCH.base64urlSlice(0, SCRATCH.utf8Write(text));
}

export function decodeText(encoded: string): string {
  if (encoded.length > SCRATCH.length) return Buffer.from(encoded, "base64url").toString();
  return SCRATCH.utf8Slice(0, SCRATCH.base64urlWrite(encoded));
}

/** The JSON object that `encoded` spells. Undefined if it spells anything else. */
export function decodeObject(encoded: string): Record<string, unknown> | undefined {
  try {
    const value: unknown = JSON.parse(decodeText(encoded));
    return typeof value === "object" && value !== null && !Array.isArray(value)
      ? (value as Record<string, unknown>)
      : undefined;
  } catch {
    return undefined;
  }
}
