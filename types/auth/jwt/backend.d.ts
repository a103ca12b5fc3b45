import { type VerifyJwtOptions } from "./verify.js";
/** Which tokens `jwtBackend` accepts, and how it reads them. */
export interface JwtBackendOptions extends VerifyJwtOptions {
    /** The word before the token in the `Authorization` header. Defaults to `Bearer`. */
    scheme?: string;
    /** The claim that becomes `req.user.id`. Defaults to `sub`. */
    userClaim?: string;
    /** The claim that holds the scopes, as an array or separated by spaces. Defaults to `scope`. */
    scopeClaim?: string;
}
export {};
