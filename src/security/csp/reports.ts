import { shorten } from "../../http/errors.ts";
import type { Logger } from "../../observe/logger.ts";
import { DIRECTIVES } from "./policy.ts";

/** Anyone can post a report, so they must not be able to fill the log. */
const MOST_REPORTS = 200;

/** Logs what browsers say that the policy blocked, once each, with the fix. */
export class BlockedLog {
  readonly #logger: Logger;
  readonly #seen = new Set<string>();

  constructor(logger: Logger) {
    this.#logger = logger;
  }

  /** Takes the body of a `report-uri` request, and ignores anything else. */
  hear(body: string): void {
    const report = reportIn(body);
    const directive = DIRECTIVES.find((name) => name === report?.["effective-directive"]);
    if (report === undefined || directive === undefined) return;
    const blocked = withoutQuery(report["blocked-uri"]);
    const line = typeof report["line-number"] === "number" ? report["line-number"] : undefined;
    const fields = { page: withoutQuery(report["document-uri"]), line, directive, blocked };
    const key = JSON.stringify(fields);
    if (this.#seen.has(key) || this.#seen.size === MOST_REPORTS) return;
    this.#seen.add(key);
    this.#logger.warn({ ...fields, fix: fixFor(directive, blocked) }, "the content security policy blocked something");
  }
}

function reportIn(body: string): Record<string, unknown> | undefined {
  try {
    return JSON.parse(body)["csp-report"] ?? undefined;
  } catch {
    return undefined;
  }
}

// A query often holds a token.
function withoutQuery(url: unknown): string {
  return typeof url === "string" ? shorten(url.replace(/[?#].*/s, ""), 200) : "";
}

function fixFor(directive: string, blocked: string): string {
  const allow = (source: string): string => `csp: { "${directive.replace(/-elem$/, "")}": ["${source}"] }`;
  const isScript = directive.startsWith("script");
  if (directive === "frame-ancestors") return `To let another site frame this page, add ${allow("https://that.site")}.`;
  if (directive.endsWith("-attr")) {
    return isScript
      ? "Replace the on… attribute with addEventListener in a script."
      : "Replace the style attribute with a class.";
  }
  if (blocked === "inline") {
    return `Move it to a static file, or write <${isScript ? "script" : "style"} nonce="{{ csp_nonce() }}">.`;
  }
  if (blocked === "eval") return `Use a build of the script that needs no eval, or add ${allow("'unsafe-eval'")}.`;
  if (blocked === "wasm-eval") return `Add ${allow("'wasm-unsafe-eval'")}.`;
  // Of a data: or blob: URL, browsers report only the scheme.
  const origin = URL.parse(blocked)?.origin;
  return `If you trust it, add ${allow(origin === undefined || origin === "null" ? `${blocked.split(":")[0]}:` : origin)}.`;
}
