import type { Decision } from "../decision.ts";
import type { ParsedRule } from "../rules.ts";

/**
 * A set of quota headers. `"ratelimit"` is `RateLimit-Limit`, `-Remaining` and `-Reset`; `"x-ratelimit"` is the same
 * three with `X-`; `"x-ratelimit-window"` is that one header; `"ietf"` is `RateLimit` and `RateLimit-Policy`.
 */
export type HeaderFamily = "ratelimit" | "x-ratelimit" | "x-ratelimit-window" | "ietf";

/** With `isModel`, nothing else writes to these headers, so the values that they already have are left alone. */
export type QuotaWriter = (headers: Headers, decision: Decision, rule: RuleTerms, isModel: boolean) => void;

type RuleTerms = Pick<ParsedRule, "limit" | "windowMs" | "scope">;

const FAMILIES: readonly HeaderFamily[] = ["ratelimit", "x-ratelimit", "x-ratelimit-window", "ietf"];

export function quotaWriter(option: readonly HeaderFamily[] | false = ["ratelimit", "x-ratelimit"]): QuotaWriter {
  const chosen = option === false ? [] : option;
  if (!Array.isArray(chosen) || !chosen.every((family) => FAMILIES.includes(family))) {
    throw new TypeError(`The rate limit's \`headers\` must be false, or a list of any of: ${FAMILIES.join(", ")}.`);
  }
  const [plain, prefixed, window, ietf] = FAMILIES.map((family) => chosen.includes(family));

  let last: { headers: Headers; limit: number; reset: number } | undefined;

  return (headers, decision, rule, isModel) => {
    const { limit } = decision;
    if (limit === Infinity) return;
    const remaining = digits(decision.remaining);
    const reset = seconds(decision.resetMs);
    if (plain) headers.set("ratelimit-remaining", remaining);
    if (prefixed) headers.set("x-ratelimit-remaining", remaining);
    if (headers !== last?.headers || limit !== last.limit || reset !== last.reset) {
      if (isModel) last = { headers, limit, reset };
      if (plain) writeLimitAndReset(headers, "ratelimit", limit, reset);
      if (prefixed) writeLimitAndReset(headers, "x-ratelimit", limit, reset);
    }
    if (window) headers.set("x-ratelimit-window", digits(seconds(rule.windowMs)));
    if (ietf) {
      const name = policyName(rule.scope ?? "default");
      headers.set("ratelimit", `${name};r=${remaining};t=${reset}`);
      headers.set("ratelimit-policy", `${name};q=${rule.limit};w=${seconds(rule.windowMs)}`);
    }
  };
}

function writeLimitAndReset(headers: Headers, prefix: string, limit: number, reset: number): void {
  headers.set(`${prefix}-limit`, digits(limit));
  headers.set(`${prefix}-reset`, digits(reset));
}

export function writeRetryAfter(headers: Headers, { retryAfterMs }: Decision): void {
  if (retryAfterMs !== Infinity && !headers.has("retry-after"))
    headers.set("retry-after", digits(seconds(retryAfterMs)));
}

/** Rounded up, so that waiting this long is enough. */
function seconds(ms: number): number {
  return Math.ceil(ms / 1000);
}

// Counts are held as doubles, which take several times as long to print as 32-bit integers do.
function digits(whole: number): string {
  return whole < 2 ** 31 ? `${whole | 0}` : `${whole}`;
}

// A structured field's string holds only printable ASCII.
function policyName(scope: string): string {
  return JSON.stringify(scope.toWellFormed().replace(/[^ -~]+/g, encodeURIComponent));
}
