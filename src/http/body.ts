import { Deadline } from "./deadline.ts";
import { HttpError, quote } from "./errors.ts";

/** Each stretch of this many bytes must arrive within the read timeout: a slow upload passes, and a drip does not. */
const STRETCH_BYTES = 16 * 1024;

/** Refuses a body by its declared length, before any of it is read. That length is NaN if there is none. */
export function checkDeclaredLength(length: number, maxBytes: number): void {
  if (length > maxBytes) throw tooLarge(maxBytes);
}

/** Reads the whole body, within a size and a time limit. */
export function readBody(
  raw: Request,
  length: number,
  maxBytes: number,
  timeoutSeconds: number,
): Promise<Uint8Array<ArrayBuffer>> {
  return new Promise((resolve, reject) => {
    checkDeclaredLength(length, maxBytes);
    if (raw.bodyUsed) throw new Error("The body was already read through `req.raw`. Use req.bytes() and its kin.");

    const deadline = new Deadline(timeoutSeconds * 1000, () => reject(tooSlow(timeoutSeconds)));
    const reading = length <= STRETCH_BYTES ? raw.bytes() : readInStretches(raw, maxBytes, deadline);
    reading.then(
      (bytes) => {
        deadline.cancel();
        if (bytes.length > maxBytes) reject(tooLarge(maxBytes));
        else resolve(bytes as Uint8Array<ArrayBuffer>);
      },
      (cause: unknown) => {
        deadline.cancel();
        reject(new HttpError(400, "The body ended early. Send the request again.", { cause }));
      },
    );
  });
}

// Stops at the first chunk past the cap, which the caller then reports.
async function readInStretches(raw: Request, maxBytes: number, deadline: Deadline): Promise<Uint8Array> {
  const reader = raw.body?.getReader();
  const chunks: Uint8Array[] = [];
  let size = 0;
  let stretchEnd = STRETCH_BYTES;
  while (reader && size <= maxBytes) {
    const { done, value } = await reader.read();
    if (done) break;
    chunks.push(value);
    size += value.length;
    if (size >= stretchEnd) {
      stretchEnd = size + STRETCH_BYTES;
      deadline.restart();
    }
  }
  if (size > maxBytes) await reader?.cancel();
  return Bun.concatArrayBuffers(chunks, size, true);
}

/** A compressed body can be read as bytes, and would be gibberish as text. */
export function checkUncompressed(headers: Headers): void {
  const encoding = headers.get("content-encoding");
  if (!encoding || encoding.toLowerCase() === "identity") return;
  throw new HttpError(415, `Content-Encoding ${quote(encoding)} is not supported. Send the body uncompressed.`);
}

function tooLarge(maxBytes: number): HttpError {
  return new HttpError(413, `The body is larger than the limit of ${maxBytes} bytes. Send less.`);
}

function tooSlow(seconds: number): HttpError {
  const detail = `The body stalled for the read timeout of ${seconds} s. Send the request again.`;
  return new HttpError(408, detail, { headers: { connection: "close" } });
}
