import type { FlasgoRequest } from "../http/types.ts";
import type { AuthBackend, AuthResult } from "./backend.ts";

/** The token in an `Authorization: Bearer` header. Takes the request, or the header's value. */
export function extractBearerToken(source: { readonly headers: Headers } | string | null | undefined): string | null {
  const header = typeof source === "string" ? source : source?.headers.get("authorization");
  return /^bearer[ \t]+(\S+)$/i.exec(header?.trim() ?? "")?.[1] ?? null;
}

/** Authenticates by `Authorization: Bearer`. `validate` gives the token's user, or null. */
export function bearerTokenBackend(
  validate: (token: string, req: FlasgoRequest) => AuthResult | PromiseLike<AuthResult>,
): AuthBackend {
  return {
    authenticate(req) {
      const token = extractBearerToken(req);
      return token === null ? null : validate(token, req);
    },
    hasCredentials: (req) => extractBearerToken(req) !== null,
    challenge: "Bearer",
    ambient: false,
    securityScheme: { type: "http", scheme: "bearer" },
  };
}
