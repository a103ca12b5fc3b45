import { checkNames, type SharedJwtOptions } from "./options.ts";

/** A token's payload, or its header. */
export type Claims = Record<string, unknown>;

/** Gives why a token is not in force or not meant for this app, in words for the log. */
export function claimsCheck(
  options: SharedJwtOptions & { leewaySeconds?: number },
  where: string,
): (header: Claims, claims: Claims) => string | undefined {
  checkNames(options, where);
  const { issuer, leewaySeconds = 30, now = Date.now } = options;
  if (!Number.isFinite(leewaySeconds) || leewaySeconds < 0) {
    throw new TypeError(`leewaySeconds of ${where} must be a number, 0 or more, not ${Bun.inspect(leewaySeconds)}.`);
  }
  const audiences = new Set<unknown>([options.audience ?? []].flat());
  const type = mediaTypeOf(options.type);

  return ({ typ }, { exp, nbf = 0, aud, iss }) => {
    const seconds = now() / 1000;
    if (!(isTime(exp) && seconds < exp + leewaySeconds)) return "The token has expired, or has no expiry.";
    if (!(isTime(nbf) && seconds >= nbf - leewaySeconds)) return "The token is not in force yet.";
    // RFC 7519: a token that names an audience is for that audience alone, even if this app names none.
    const isForUs = aud === undefined ? audiences.size === 0 : [aud].flat().some((name) => audiences.has(name));
    if (!isForUs) return "The token is for another audience.";
    if (issuer !== undefined && iss !== issuer) return "The token is from another issuer.";
    return type !== undefined && mediaTypeOf(typ) !== type ? "The token is of another type." : undefined;
  };
}

function isTime(claim: unknown): claim is number {
  return Number.isFinite(claim);
}

// RFC 7515: `typ` is a media type, in any case, whose "application/" may be left out.
function mediaTypeOf(typ: unknown): string | undefined {
  return typeof typ === "string" ? typ.toLowerCase().replace(/^application\//, "") : undefined;
}
