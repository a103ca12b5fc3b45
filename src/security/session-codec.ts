import { decodeObject, encodeText } from "./base64url.ts";
import type { Signer } from "./signer.ts";

const CLOCK_SKEW_SECONDS = 300;
/** Two dots, a ten-digit time and the signature. */
const ENVELOPE_LENGTH = 2 + 10 + 43;

/** Python Flasgo's cookie format: `base64url(JSON).unixSeconds.base64url(HMAC-SHA256(first two parts))`. */
export class SessionCodec {
  readonly #signer: Signer;
  readonly #maxAgeSeconds: number;

  constructor(signer: Signer, maxAgeSeconds: number) {
    this.#signer = signer;
    this.#maxAgeSeconds = maxAgeSeconds;
  }

  static encodedLength(json: string): number {
    return Math.ceil((Buffer.byteLength(json) * 4) / 3) + ENVELOPE_LENGTH;
  }

  encode(json: string): string {
    const message = `${encodeText(json)}.${Math.floor(Date.now() / 1000)}`;
    return `${message}.${this.#signer.sign(message)}`;
  }

  /** Undefined unless the cookie is genuine and still fresh. */
  decode(cookie: string): Record<string, unknown> | undefined {
    const payloadEnd = cookie.indexOf(".");
    const messageEnd = cookie.indexOf(".", payloadEnd + 1);
    if (messageEnd === -1) return undefined;
    if (this.#signer.signedWith(cookie.slice(0, messageEnd), cookie.slice(messageEnd + 1)) === -1) return undefined;

    const age = Math.floor(Date.now() / 1000) - Number(cookie.slice(payloadEnd + 1, messageEnd));
    if (!(age >= -CLOCK_SKEW_SECONDS && age <= this.#maxAgeSeconds)) return undefined;
    return decodeObject(cookie.slice(0, payloadEnd));
  }
}
