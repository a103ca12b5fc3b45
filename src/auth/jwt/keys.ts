import { equalInConstantTime } from "../../security/signer.ts";
import type { MaybePromise } from "../../support/maybe-promise.ts";
import type { Algorithm } from "./algorithms.ts";

/** A JSON Web Key, such as one entry of a provider's key set. */
export interface Jwk {
  readonly kty?: string;
  readonly alg?: string;
  readonly use?: string;
  readonly crv?: string;
  readonly k?: string;
  readonly n?: string;
  readonly e?: string;
  readonly x?: string;
  readonly y?: string;
  readonly d?: string;
  readonly kid?: string;
}

/** A shared secret or a PEM key or certificate, as text or bytes; a JSON Web Key; or a `CryptoKey`. */
export type JwtKey = string | Uint8Array | Jwk | CryptoKey;

/** A key that is known to suit its algorithm. Signatures are in unpadded base64url. */
export interface ReadyKey {
  sign(message: string): MaybePromise<string>;
  verify(message: string, signature: string): MaybePromise<boolean>;
}

type Usage = "sign" | "verify";

const PEM = /-----BEGIN [A-Z\d ]+-----/;

/** Throws at once if the key is missing, weak or of the wrong kind, so that a backend fails at start-up. */
export function prepareKey(key: JwtKey | undefined, algorithm: Algorithm, usage: Usage): ReadyKey {
  if (!key || (typeof key !== "string" && typeof key !== "object")) {
    throw new TypeError(`${algorithm.name} needs \`key\`: ${algorithm.keyKind}. Is its environment variable set?`);
  }
  if (key instanceof CryptoKey) return webCryptoKey(checkedCryptoKey(key, algorithm, usage), algorithm);
  const material = typeof key === "string" || key instanceof Uint8Array ? Buffer.from(key) : checkedJwk(key, algorithm);
  if (algorithm.webCrypto.name === "HMAC") return hmacKey(secretOf(material, algorithm), algorithm);
  const jwk = keyPairHalf(material, algorithm, usage);
  return webCryptoKey(crypto.subtle.importKey("jwk", jwk, algorithm.webCrypto, false, [usage]), algorithm);
}

// WebCrypto would hand each HMAC to another thread, which costs more than computing it.
function hmacKey(secret: Buffer, { name }: Algorithm): ReadyKey {
  const hasher = new Bun.CryptoHasher(`sha${name.slice(2)}` as Bun.SupportedCryptoAlgorithms, secret);
  const sign = (message: string): string => hasher.copy().update(message).digest("base64url");
  return { sign, verify: (message, signature) => equalInConstantTime(sign(message), signature) };
}

function webCryptoKey(key: MaybePromise<CryptoKey>, { webCrypto }: Algorithm): ReadyKey {
  return {
    async sign(message) {
      return Buffer.from(await crypto.subtle.sign(webCrypto, await key, Buffer.from(message))).toString("base64url");
    },
    async verify(message, signature) {
      const bytes = Buffer.from(signature, "base64url");
      // The decoder ignores a last character's spare bits, which would give one token several spellings.
      if (bytes.toString("base64url") !== signature) return false;
      return crypto.subtle.verify(webCrypto, await key, bytes, Buffer.from(message));
    },
  };
}

function secretOf(material: Buffer | Jwk, algorithm: Algorithm): Buffer {
  // Anyone who has a public key could sign with it as a secret.
  if (Buffer.isBuffer(material) ? PEM.test(material.toString()) : material.kty !== "oct") {
    throw wrongKind(algorithm, "half of a key pair");
  }
  const secret = Buffer.isBuffer(material) ? material : Buffer.from(material.k ?? "", "base64url");
  checkSize(secret.length * 8, algorithm);
  return secret;
}

/** The private half to sign with, or the public half to verify with. */
function keyPairHalf(material: Buffer | Jwk, algorithm: Algorithm, usage: Usage): Jwk {
  // Unlike WebCrypto, node:crypto reads keys synchronously, and in every PEM flavour.
  const { createPrivateKey, createPublicKey } = process.getBuiltinModule("node:crypto");
  const source = Buffer.isBuffer(material)
    ? material.toString().replaceAll("\\n", "\n") // as a one-line environment variable holds it
    : { key: { ...material }, format: "jwk" as const };
  let jwk: Jwk;
  try {
    jwk = (usage === "sign" ? createPrivateKey(source) : createPublicKey(source)).export({ format: "jwk" });
  } catch (cause) {
    const half = usage === "sign" ? "an unencrypted private key" : "a public key";
    throw new TypeError(`To ${usage} with ${algorithm.name}, \`key\` must be ${half}: PEM, a JWK or a CryptoKey.`, {
      cause,
    });
  }
  const kind = jwk.kty === "RSA" ? "an RSA key" : `${jwk.kty === "EC" ? "a" : "an"} ${jwk.crv} key`;
  if (kind !== algorithm.keyKind) throw wrongKind(algorithm, kind);
  if (jwk.n !== undefined) checkSize(Buffer.from(jwk.n, "base64url").length * 8, algorithm);
  return jwk;
}

function checkedJwk(jwk: Jwk, algorithm: Algorithm): Jwk {
  if (typeof jwk.kty !== "string") throw wrongKind(algorithm, "an object that is no JWK, as it has no `kty`");
  const isForAlgorithm = [undefined, ...algorithm.names, algorithm.webCrypto.name].includes(jwk.alg);
  if (!isForAlgorithm) throw wrongKind(algorithm, `a JWK for ${jwk.alg}`);
  if (jwk.use !== undefined && jwk.use !== "sig") throw wrongKind(algorithm, "a JWK for encryption");
  return jwk;
}

function checkedCryptoKey(key: CryptoKey, algorithm: Algorithm, usage: Usage): CryptoKey {
  const actual: {
    name: string;
    hash?: { name: string };
    namedCurve?: string;
    length?: number;
    modulusLength?: number;
  } = key.algorithm;
  const { name, hash, namedCurve } = algorithm.webCrypto;
  if (actual.name !== name || actual.namedCurve !== namedCurve || (actual.hash && actual.hash.name !== hash)) {
    throw wrongKind(algorithm, `a CryptoKey for ${actual.name} ${actual.hash?.name ?? actual.namedCurve ?? ""}`.trim());
  }
  if (!key.usages.includes(usage)) {
    throw new TypeError(`This CryptoKey cannot ${usage}. Pass one that has "${usage}" among its usages.`);
  }
  checkSize(actual.length ?? actual.modulusLength ?? 0, algorithm);
  return key;
}

function checkSize(bits: number, { name, minKeyBits, webCrypto }: Algorithm): void {
  if (bits >= minKeyBits) return;
  const remedy =
    webCrypto.name === "HMAC"
      ? `a secret of at least ${minKeyBits / 8} bytes, not ${bits / 8}. Make one with \`openssl rand -base64 48\``
      : `a key of at least ${minKeyBits} bits, not ${bits}. Make one with \`openssl genrsa ${minKeyBits}\``;
  throw new RangeError(`${name} needs ${remedy}.`);
}

function wrongKind({ name, keyKind }: Algorithm, actual: string): TypeError {
  return new TypeError(`${name} needs ${keyKind}, and \`key\` is ${actual}. Change \`algorithm\` or the key.`);
}
