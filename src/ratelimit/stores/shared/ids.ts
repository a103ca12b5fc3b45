import type { Layout } from "./layout.ts";

const DIGEST = new Uint32Array(8);

/** Stands for texts by numbers, through a hash with a secret, so that no client can choose keys that collide. */
export class Ids {
  readonly #secret: string;

  /** The first process to come chooses the secret. */
  constructor({ secret }: Layout) {
    const proposal = crypto.getRandomValues(new BigInt64Array(secret.length));
    for (const [index, word] of proposal.entries()) Atomics.compareExchange(secret, index, 0n, word | 1n);
    this.#secret = Buffer.from(secret.slice().buffer).toString("base64");
  }

  /** A whole number from 1 to 2^52. */
  of(text: string): number {
    Bun.SHA256.hash(this.#secret + text, DIGEST);
    return (DIGEST[0] as number) * 2 ** 20 + ((DIGEST[1] as number) >>> 12) + 1;
  }

  /** Further bits of the last text's hash, so that the keys of one bucket have nothing of their ids in common. */
  get lastSpread(): number {
    return (DIGEST[2] as number) >>> 1;
  }
}
