/** The one spelling of 32 bytes. Base64 decoders also accept others, which differ in the last character's spare bits. */
const SIGNATURE = /^[\w-]{42}[AEIMQUYcgkosw048]$/;
// Reused for every comparison, since making two buffers costs as much as the HMAC.
const GIVEN = Buffer.alloc(32);
const EXPECTED = Buffer.alloc(32);

/** HMAC-SHA256 for one purpose. The first secret signs; the others only verify, so that keys can be rotated. */
export class Signer {
  // Copying a keyed hasher is cheaper than keying a new one.
  readonly #hashers: readonly Bun.CryptoHasher[];
  readonly #onSign: (() => void) | undefined;

  constructor(purpose: string, secrets: readonly [string, ...string[]], onSign?: () => void) {
    this.#hashers = secrets.map((secret) => new Bun.CryptoHasher("sha256", `flasgo.${purpose}:${secret}`));
    this.#onSign = onSign;
  }

  /** In unpadded base64url. */
  sign(message: string): string {
    this.#onSign?.();
    return this.#hashed(message, 0).digest("base64url");
  }

  /** Which secret made the signature: 0 for the current one, more for a fallback, -1 for none. */
  signedWith(message: string, signature: string): number {
    if (!SIGNATURE.test(signature)) return -1;
    GIVEN.write(signature, "base64url");
    for (let index = 0; index < this.#hashers.length; index++) {
      this.#hashed(message, index).digest(EXPECTED);
      if (crypto.timingSafeEqual(EXPECTED, GIVEN)) return index;
    }
    return -1;
  }

  #hashed(message: string, secret: number): Bun.CryptoHasher {
    return (this.#hashers[secret] as Bun.CryptoHasher).copy().update(message);
  }
}

/** Only the lengths can show in the time that this takes. */
export function equalInConstantTime(a: string, b: string): boolean {
  const left = Buffer.from(a);
  const right = Buffer.from(b);
  return left.length === right.length && crypto.timingSafeEqual(left, right);
}

/** Random bytes in unpadded base64url. */
export function randomToken(bytes: number): string {
  return crypto.getRandomValues(Buffer.alloc(bytes)).toString("base64url");
}
