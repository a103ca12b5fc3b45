import type { Site } from "../../app/site.ts";
import { POLICY_HEADER, Policy } from "../../security/csp/policy.ts";
import { type Finding, stated } from "./findings.ts";

/** The content security policies that the app sends, with what its `csp` option adds. */
export function policiesOf(site: Site): Policy[] {
  return site.securityHeaders[POLICY_HEADER]?.split(",").map((text) => new Policy(text)) ?? [];
}

/** Security headers that are there, with values that protect little. */
export function weakHeaders(site: Site): Finding[] {
  const policies = policiesOf(site);
  const allowsAny = (directive: string, pattern: RegExp): boolean =>
    policies.length > 0 &&
    policies.every((policy) => policy.sourcesFor(directive)?.some((it) => pattern.test(it)) ?? true);
  // A nonce or a hash switches 'unsafe-inline' off, and 'strict-dynamic' the hosts too.
  const isStrict = (pattern: RegExp): boolean =>
    policies.some((policy) => policy.sourcesFor("script-src-elem")?.some((source) => pattern.test(source)));
  const looseness = stated([
    (allowsAny("script-src-attr", /^'unsafe-inline'$/i) || allowsAny("script-src-elem", /^'unsafe-inline'$/i)) &&
      !isStrict(/^'(?:nonce-|sha\d|strict-dynamic)/i) &&
      "inline scripts ('unsafe-inline')",
    allowsAny("script-src", /^'unsafe-eval'$/i) && "eval ('unsafe-eval')",
    allowsAny("script-src-elem", /^(?:(?:https?:\/\/)?\*(?::.*)?|https?:|data:)$/i) &&
      !isStrict(/^'strict-dynamic'$/i) &&
      "scripts from anywhere",
  ]);
  const header = (name: string): string => site.securityHeaders[name]?.trim().toLowerCase() ?? "";
  const isFramedByAll = policies.some((policy) => policy.has("frame-ancestors"))
    ? allowsAny("frame-ancestors", /^(?:(?:https?:\/\/)?\*|https?:)$/i)
    : !/^(?:deny|sameorigin|)$/.test(header("x-frame-options"));
  return [
    looseness.length > 0 &&
      `The policy, from csp and SECURITY_HEADERS, allows ${looseness.join(" and ")}, so injected HTML can run code. Name hosts, and use csp_nonce().`,
    isFramedByAll &&
      "The policy, from csp and SECURITY_HEADERS, lets any site frame this one. Name hosts in frame-ancestors.",
    /max-age\s*=\s*"?0+\b/.test(header("strict-transport-security")) &&
      "SECURITY_HEADERS gives strict-transport-security a max-age of 0, so browsers may fall back on HTTP.",
    /^(?!nosniff$)./.test(header("x-content-type-options")) &&
      'SECURITY_HEADERS changes x-content-type-options, and only "nosniff" does anything.',
    /unsafe-url|no-referrer-when-downgrade/.test(header("referrer-policy")) &&
      "SECURITY_HEADERS has a referrer-policy that sends whole URLs, with any tokens in them, to other sites.",
  ];
}
