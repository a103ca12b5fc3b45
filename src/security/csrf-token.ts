import { randomToken, type Signer } from "./signer.ts";

const SALT_BYTES = 16;
/** With the six characters of the hint, a nonce is as long as a salt. */
const NONCE_BYTES = 12;
const TOKEN = /^([\w-]{22})\.([\w-]{43})$/;

/**
 * Signed double-submit tokens. A token is `salt.HMAC(nonce.salt.login)`, and the cookie is the token whose salt is
 * the nonce. Pages get a fresh salt each time, which leaves compression attacks nothing to find. `login` names the
 * session's current login, so a cookie that an attacker plants is useless against a user who is logged in.
 */
export class CsrfTokens {
  readonly #signer: Signer;
  #hintSeed: number | undefined;

  constructor(signer: Signer) {
    this.#signer = signer;
  }

  /** `current` itself if it is good; the same nonce under the newest key if it is old; otherwise a new cookie. */
  cookieFor(current: string | null, login: string): string {
    const nonce = nonceOf(current ?? "");
    const key = this.#signedWith(current ?? "", nonce, login);
    if (key === 0) return current as string;
    const kept = key === -1 ? this.#hint(login) + randomToken(NONCE_BYTES) : nonce;
    return this.#token(kept, kept, login);
  }

  /** A cheap guess that a cookie needs no renewing, which spares every page an HMAC. It never admits a request. */
  looksCurrent(cookie: string | null, login: string): boolean {
    return cookie?.startsWith(this.#hint(login)) === true;
  }

  pageToken(cookie: string, login: string): string {
    return this.#token(nonceOf(cookie), randomToken(SALT_BYTES), login);
  }

  isGenuine(cookie: string, login: string): boolean {
    return this.matches(cookie, cookie, login);
  }

  /** Whether `token` was made for `cookie`, which must be genuine. */
  matches(token: string, cookie: string, login: string): boolean {
    return this.#signedWith(token, nonceOf(cookie), login) !== -1;
  }

  // Changes with the login and with the secret.
  #hint(login: string): string {
    this.#hintSeed ??= Bun.hash.xxHash32(this.#signer.sign("hint"));
    return (Bun.hash.xxHash32(login, this.#hintSeed) >>> 2).toString(32).padStart(6, "0");
  }

  #token(nonce: string, salt: string, login: string): string {
    return `${salt}.${this.#signer.sign(`${nonce}.${salt}.${login}`)}`;
  }

  #signedWith(token: string, nonce: string, login: string): number {
    const [, salt, signature] = TOKEN.exec(token) ?? [];
    return signature === undefined ? -1 : this.#signer.signedWith(`${nonce}.${salt}.${login}`, signature);
  }
}

function nonceOf(cookie: string): string {
  return cookie.slice(0, cookie.indexOf("."));
}
