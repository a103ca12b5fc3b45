import { encodeText } from "./base64url.ts";
import type { Signer } from "./signer.ts";

const CLOCK_SKEW_SECONDS = 300;
const SIGNATURE_LENGTH = 43;
/** Two dots, a ten-digit time and the signature. */
const ENVELOPE_LENGTH = 2 + 10 + SIGNATURE_LENGTH;

/** `base64url(JSON).unixSeconds.base64url(HMAC-SHA256(first two parts))`, which is Python Flasgo's cookie format. */
export class TimedSigner {
  readonly #signer: Signer;
  readonly #maxAgeSeconds: number;

  constructor(signer: Signer, maxAgeSeconds: number) {
    this.#signer = signer;
    this.#maxAgeSeconds = maxAgeSeconds;
  }

  static signedLength(jsonBytes: number): number {
    return Math.ceil((jsonBytes * 4) / 3) + ENVELOPE_LENGTH;
  }

  sign(json: string): string {
    const message = `${encodeText(json)}.${Math.floor(Date.now() / 1000)}`;
    return `${message}.${this.#signer.sign(message)}`;
  }

  /** Undefined unless the text is genuine and still fresh. The payload is in base64url, and the time in milliseconds. */
  verify(signed: string): { payload: string; expiresAt: number } | undefined {
    const messageEnd = signed.length - SIGNATURE_LENGTH - 1;
    if (signed[messageEnd] !== ".") return undefined;
    if (this.#signer.signedWith(signed.slice(0, messageEnd), signed.slice(messageEnd + 1)) === -1) return undefined;

    const payloadEnd = signed.lastIndexOf(".", messageEnd - 1);
    const signedAt = Number(signed.slice(payloadEnd + 1, messageEnd));
    const age = Math.floor(Date.now() / 1000) - signedAt;
    if (!(age >= -CLOCK_SKEW_SECONDS && age <= this.#maxAgeSeconds)) return undefined;
    return { payload: signed.slice(0, payloadEnd), expiresAt: (signedAt + this.#maxAgeSeconds) * 1000 };
  }
}
