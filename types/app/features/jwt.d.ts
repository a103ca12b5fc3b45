import type { AuthBackend } from "../../auth/backend.js";
import type { JwtBackendOptions } from "../../auth/jwt/backend.js";
import type { SignJwtOptions } from "../../auth/jwt/sign.js";
import type { VerifyJwtOptions } from "../../auth/jwt/verify.js";
export type { JwtBackendOptions, SignJwtOptions, VerifyJwtOptions };
/** Authenticates by a JSON Web Token in `Authorization: Bearer`. The verified claims are `req.user.data`. */
export declare function jwtBackend(options: JwtBackendOptions): AuthBackend;
/** Makes a signed token. It sets `iat`, and the options replace any `exp`, `iss` and `aud`. Anyone can read it. */
export declare function signJwt(claims: Readonly<Record<string, unknown>>, options: SignJwtOptions): Promise<string>;
/**
 * The claims of a token that passes the checks of `jwtBackend`, or null. It rejects for bad options, and with an
 * `HttpError` of status 503 while the keys at `jwksUrl` cannot be had.
 */
export declare function verifyJwt(token: string | null | undefined, options: VerifyJwtOptions): Promise<Record<string, unknown> | null>;
export {};
