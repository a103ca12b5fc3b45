import type { AuthBackend } from "../backend.js";
import { type JwtKey } from "./keys.js";
import { type SharedJwtOptions } from "./options.js";
/** Which tokens `jwtBackend` accepts, and how it reads them. */
export interface JwtBackendOptions extends SharedJwtOptions {
    /** The secret, or the public key. Give several while keys are rotated. */
    key: JwtKey | readonly JwtKey[];
    /** How far the issuer's clock may differ, for `exp` and `nbf`. Defaults to 30. */
    leewaySeconds?: number;
    /** The claim that becomes `req.user.id`. Defaults to `sub`. */
    userClaim?: string;
    /** The claim that holds the scopes, as an array or separated by spaces. Defaults to `scope`. */
    scopeClaim?: string;
}
/** Authenticates by a JSON Web Token in `Authorization: Bearer`. The verified claims are `req.user.data`. */
export declare function jwtBackend(options: JwtBackendOptions): AuthBackend;
export {};
