import type { CspSources } from "./csp/sources.ts";

const loadSources = (): typeof import("./csp/sources.ts") => require("./csp/sources.ts");

const HARDENED: Readonly<Record<string, string>> = {
  "x-content-type-options": "nosniff",
  "x-frame-options": "DENY",
  "referrer-policy": "strict-origin-when-cross-origin",
  "x-xss-protection": "0",
  "permissions-policy": "camera=(), microphone=(), geolocation=()",
  "strict-transport-security": "max-age=63072000; includeSubDomains",
  "content-security-policy": "default-src 'self'; base-uri 'self'; object-src 'none'; frame-ancestors 'none'",
};

/** The hardened headers, where an override replaces one and `null` drops it. */
export function securityHeaders(overrides: Readonly<Record<string, string | null>>): Record<string, string> {
  const headers = new Headers(HARDENED);
  for (const [name, value] of Object.entries(overrides)) {
    if (value === null) headers.delete(name);
    else headers.set(name, value);
  }
  return Object.fromEntries(headers);
}

/** Where browsers report what the policy blocked, under `DEBUG`. */
export const CSP_REPORT_PATH = "/_flasgo/csp-report";

/** The hardened headers as an app has them, with its own sources in the policy. */
export function standingHeaders(
  settings: { readonly DEBUG: boolean; readonly SECURITY_HEADERS: Readonly<Record<string, string | null>> },
  csp: CspSources | undefined,
  basePath: string,
): Record<string, string> {
  const headers = securityHeaders(settings.SECURITY_HEADERS);
  if (csp !== undefined) loadSources().addSources(headers, csp);
  if (settings.DEBUG && "content-security-policy" in headers) {
    loadSources().addSources(headers, { "report-uri": [basePath + CSP_REPORT_PATH] });
  }
  return headers;
}
