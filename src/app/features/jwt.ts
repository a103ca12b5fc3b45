// Every app imports these names, and few call them, so their code is loaded on first use.
import type { AuthBackend } from "../../auth/backend.ts";
import type { JwtBackendOptions } from "../../auth/jwt/backend.ts";
import type { SignJwtOptions } from "../../auth/jwt/sign.ts";
import type { VerifyJwtOptions } from "../../auth/jwt/verify.ts";
import { requestScope } from "../request/context.ts";

export type { JwtBackendOptions, SignJwtOptions, VerifyJwtOptions };

const loadBackend = (): typeof import("../../auth/jwt/backend.ts") => require("../../auth/jwt/backend.ts");
const loadSign = (): typeof import("../../auth/jwt/sign.ts") => require("../../auth/jwt/sign.ts");
const loadVerify = (): typeof import("../../auth/jwt/verify.ts") => require("../../auth/jwt/verify.ts");

/** Authenticates by a JSON Web Token in `Authorization: Bearer`. The verified claims are `req.user.data`. */
export function jwtBackend(options: JwtBackendOptions): AuthBackend {
  return loadBackend().backendFor(options);
}

/** Makes a signed token. It sets `iat`, and the options replace any `exp`, `iss` and `aud`. Anyone can read it. */
export function signJwt(claims: Readonly<Record<string, unknown>>, options: SignJwtOptions): Promise<string> {
  return loadSign().signedToken(claims, options);
}

/**
 * The claims of a token that passes the checks of `jwtBackend`, or null. It rejects for bad options, and with an
 * `HttpError` of status 503 while the keys at `jwksUrl` cannot be had.
 */
export function verifyJwt(
  token: string | null | undefined,
  options: VerifyJwtOptions,
): Promise<Record<string, unknown> | null> {
  return loadVerify().verifiedClaims(token, options, requestScope.getStore());
}
