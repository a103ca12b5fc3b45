const SIGNATURE_LENGTH = 43;
// Reused for every comparison, since making two buffers costs as much as the HMAC.
const GIVEN = Buffer.alloc(SIGNATURE_LENGTH);
const EXPECTED = Buffer.alloc(SIGNATURE_LENGTH);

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
    return digest(this.#hashers[0] as Bun.CryptoHasher, message);
  }

  /** Which secret made the signature: 0 for the current one, more for a fallback, -1 for none. */
  signedWith(message: string, signature: string): number {
    if (signature.length !== SIGNATURE_LENGTH || GIVEN.write(signature) !== SIGNATURE_LENGTH) return -1;
    // Compared as text: base64 decoders accept several spellings of the same bytes.
    for (let index = 0; index < this.#hashers.length; index++) {
      EXPECTED.write(digest(this.#hashers[index] as Bun.CryptoHasher, message));
      if (crypto.timingSafeEqual(EXPECTED, GIVEN)) return index;
    }
    return -1;
  }
}

function digest(hasher: Bun.CryptoHasher, message: string): string {
  return hasher.copy().update(message).digest("base64url");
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
