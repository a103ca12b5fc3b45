import type { JwtAlgorithm } from "./algorithms.ts";

/** What signing and verifying have in common, so that one object can configure both. */
export interface SharedJwtOptions {
  /** Defaults to `HS256`. A token never chooses its own. */
  algorithm?: JwtAlgorithm;
  /** The `iss` claim. */
  issuer?: string;
  /** The `aud` claim. A backend accepts a token that names any of these. */
  audience?: string | readonly string[];
  /** The clock, in milliseconds. Defaults to `Date.now`. */
  now?: () => number;
}

export const SHARED_OPTIONS = ["key", "algorithm", "issuer", "audience", "now"];

/** An issuer or audience from an unset environment variable would turn its check off, so it is an error. */
export function checkParties(options: SharedJwtOptions, where: string): void {
  const isName = (value: unknown): boolean => typeof value === "string" && value !== "";
  const audiences = [options.audience].flat();
  if ("issuer" in options && !isName(options.issuer)) {
    throw new TypeError(`The issuer of ${where} must be a string that is not empty. Set it, or leave it out.`);
  }
  if ("audience" in options && (audiences.length === 0 || !audiences.every(isName))) {
    throw new TypeError(`The audience of ${where} must be one or more strings. Set it, or leave it out.`);
  }
}
