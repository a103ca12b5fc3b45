import type { Site } from "../../app/site.ts";
import { POLICY_HEADER, Policy } from "../../security/csp/policy.ts";

/** The content security policies that the app sends, with what its `csp` option adds. */
export function policiesOf(site: Site): Policy[] {
  return site.securityHeaders[POLICY_HEADER]?.split(",").map((text) => new Policy(text)) ?? [];
}
