import { rejectUnknownOptions } from "../../support/suggest.ts";
import { algorithmNamed } from "./algorithms.ts";
import { type JwtKey, prepareKey } from "./keys.ts";
import { checkParties, SHARED_OPTIONS, type SharedJwtOptions } from "./options.ts";

/** How `signJwt` makes a token. */
export interface SignJwtOptions extends SharedJwtOptions {
  /** The secret, or the private key. */
  key: JwtKey;
  /** The token's lifetime. Required, unless the claims have their own `exp`. */
  expiresInSeconds?: number;
  /** The `kid` header, for verifiers that choose among keys. */
  keyId?: string;
}

/** Makes a signed token. It adds `iat`, `exp`, `iss` and `aud`, unless the claims have them. Anyone can read it. */
export async function signJwt(claims: Readonly<Record<string, unknown>>, options: SignJwtOptions): Promise<string> {
  rejectUnknownOptions(options, [...SHARED_OPTIONS, "expiresInSeconds", "keyId"], "signJwt");
  checkParties(options, "signJwt");
  const { issuer, audience, expiresInSeconds, keyId, now = Date.now } = options;
  const algorithm = algorithmNamed(options.algorithm);
  const key = prepareKey(options.key, algorithm, "sign");

  const iat = Math.floor(now() / 1000);
  const exp = typeof expiresInSeconds === "number" ? iat + expiresInSeconds : undefined;
  const payload = { iss: issuer, aud: audience, iat, exp, ...claims };
  if (!Number.isFinite(payload.exp)) {
    throw new TypeError("A token must expire. Give signJwt a number, such as { expiresInSeconds: 900 }.");
  }
  const message = `${encodePart({ alg: algorithm.name, typ: "JWT", kid: keyId })}.${encodePart(payload)}`;
  return `${message}.${await key.sign(message)}`;
}

function encodePart(part: object): string {
  return Buffer.from(JSON.stringify(part)).toString("base64url");
}
