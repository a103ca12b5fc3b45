import { type JwtKey } from "./keys.js";
import { type SharedJwtOptions } from "./options.js";
/** How `signJwt` makes a token. */
export interface SignJwtOptions extends SharedJwtOptions {
    /** The secret, or the private key. */
    key: JwtKey;
    /** The token's lifetime. Required, unless the claims have their own `exp`. */
    expiresInSeconds?: number;
    /** The `kid` header, for verifiers that choose among keys. */
    keyId?: string;
}
export {};
