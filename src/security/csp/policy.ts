/** Where a directive that a policy lacks takes its sources from. */
const FALLBACKS = {
  "child-src": "default-src",
  "connect-src": "default-src",
  "font-src": "default-src",
  "frame-src": "child-src",
  "img-src": "default-src",
  "manifest-src": "default-src",
  "media-src": "default-src",
  "object-src": "default-src",
  "script-src": "default-src",
  "script-src-attr": "script-src",
  "script-src-elem": "script-src",
  "style-src": "default-src",
  "style-src-attr": "style-src",
  "style-src-elem": "style-src",
  "worker-src": "script-src",
} as const;

const STANDALONE = [
  "default-src",
  "base-uri",
  "form-action",
  "frame-ancestors",
  "report-to",
  "report-uri",
  "require-trusted-types-for",
  "sandbox",
  "trusted-types",
  "upgrade-insecure-requests",
] as const;

/** A directive of the content security policy. */
export type CspDirective = keyof typeof FALLBACKS | (typeof STANDALONE)[number];

/** Each after the one that it falls back on. */
export const DIRECTIVES = [...STANDALONE, ...Object.keys(FALLBACKS)] as readonly CspDirective[];

export const POLICY_HEADER = "content-security-policy";

/** One content security policy, to add to. */
export class Policy {
  readonly #directives = new Map<string, readonly string[]>();

  constructor(text: string) {
    for (const directive of text.split(";")) {
      const [name = "", ...sources] = directive.trim().split(/\s+/);
      // Browsers go by the first of a name.
      if (name !== "" && !this.has(name.toLowerCase())) this.#directives.set(name.toLowerCase(), sources);
    }
  }

  /** Changes each of the policies that one header can hold. */
  static edit(header: string, change: (policy: Policy) => void): string {
    const policies = header.split(",").map((text) => new Policy(text));
    policies.forEach(change);
    return policies.join(", ");
  }

  has(name: string): boolean {
    return this.#directives.has(name);
  }

  /** The sources in force for a directive: its own, or those that it falls back on. Undefined if nothing limits it. */
  sourcesFor(name: string): readonly string[] | undefined {
    const fallback = name === "worker-src" && this.has("child-src") ? "child-src" : FALLBACKS[name as never];
    return this.#directives.get(name) ?? (fallback && this.sourcesFor(fallback));
  }

  /** Keeps what was allowed, which a new directive would otherwise shut out. `'none'` allows nothing. */
  add(name: string, sources: readonly string[]): void {
    const kept = (this.sourcesFor(name) ?? []).filter((source) => source !== "'none'");
    const all = sources.includes("'none'") ? ["'none'"] : [...new Set([...kept, ...sources])];
    this.#directives.set(name, all);
  }

  toString(): string {
    return Array.from(this.#directives, ([name, sources]) => [name, ...sources].join(" ")).join("; ");
  }
}
