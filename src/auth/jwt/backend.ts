import type { User } from "../../http/types.ts";
import { decodeObject } from "../../security/base64url.ts";
import { andThen, firstResult } from "../../support/maybe-promise.ts";
import { rejectUnknownOptions } from "../../support/suggest.ts";
import type { AuthBackend } from "../backend.ts";
import { bearerTokenBackend } from "../bearer.ts";
import { isUserId } from "../user.ts";
import { algorithmNamed } from "./algorithms.ts";
import { type JwtKey, prepareKey } from "./keys.ts";
import { checkParties, SHARED_OPTIONS, type SharedJwtOptions } from "./options.ts";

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

type Claims = Record<string, unknown>;

const COMPACT_TOKEN = /^([\w-]+)\.([\w-]+)\.([\w-]+)$/;

/** Authenticates by a JSON Web Token in `Authorization: Bearer`. The verified claims are `req.user.data`. */
export function jwtBackend(options: JwtBackendOptions): AuthBackend {
  rejectUnknownOptions(options, [...SHARED_OPTIONS, "leewaySeconds", "userClaim", "scopeClaim"], "jwtBackend");
  const algorithm = algorithmNamed(options.algorithm);
  const [first, ...others] = [options.key].flat();
  const keys = [first, ...others].map((key) => prepareKey(key, algorithm, "verify"));
  const userOf = claimsReader(options);

  const backend = bearerTokenBackend((token) => {
    const [, header = "", payload = "", signature = ""] = COMPACT_TOKEN.exec(token) ?? [];
    const { alg, crit } = decodeObject(header) ?? {};
    // `crit` lists extensions that a verifier must understand, and this one understands none.
    if (alg !== algorithm.name || crit !== undefined) return null;
    const isSigned = firstResult(keys, (key) =>
      andThen(key.verify(`${header}.${payload}`, signature), (matches) => matches || undefined),
    );
    return andThen(isSigned, (signed) => (signed ? userOf(decodeObject(payload) ?? {}) : null));
  });
  return { ...backend, securityScheme: { ...backend.securityScheme, bearerFormat: "JWT" } };
}

/** Gives the user for claims that are in force and meant for this app. */
function claimsReader(options: JwtBackendOptions): (claims: Claims) => User | null {
  checkParties(options, "jwtBackend");
  const { issuer, leewaySeconds = 30, userClaim = "sub", scopeClaim = "scope", now = Date.now } = options;
  if (!Number.isFinite(leewaySeconds) || leewaySeconds < 0) {
    throw new TypeError(`leewaySeconds of jwtBackend must be a number, 0 or more, not ${Bun.inspect(leewaySeconds)}.`);
  }
  const audiences = new Set<unknown>([options.audience ?? []].flat());

  const isInForce = ({ exp, nbf = 0 }: Claims, seconds: number): boolean =>
    isTime(exp) && isTime(nbf) && seconds < exp + leewaySeconds && seconds >= nbf - leewaySeconds;
  // RFC 7519: a token that names an audience is for that audience alone, even if this app names none.
  const isForUs = ({ aud }: Claims): boolean =>
    aud === undefined ? audiences.size === 0 : [aud].flat().some((name) => audiences.has(name));

  return (claims) => {
    if (!isInForce(claims, now() / 1000) || !isForUs(claims)) return null;
    if (issuer !== undefined && claims.iss !== issuer) return null;
    const id = claims[userClaim];
    return isUserId(id) ? { id, scopes: scopesIn(claims[scopeClaim]), data: claims } : null;
  };
}

function isTime(claim: unknown): claim is number {
  return Number.isFinite(claim);
}

function scopesIn(claim: unknown): string[] {
  const listed: unknown[] = typeof claim === "string" ? claim.split(" ") : Array.isArray(claim) ? claim : [];
  return listed.filter((scope): scope is string => typeof scope === "string" && scope !== "");
}
