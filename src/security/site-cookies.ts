import { type CookieScope, scopeFor } from "./cookie-scope.ts";
import { CsrfTokens } from "./csrf-token.ts";
import { CookieKeeper } from "./sessions/cookie-keeper.ts";
import type { SessionKeeper } from "./sessions/keeper.ts";
import { type SessionRules, Sessions } from "./sessions/sessions.ts";
import type { Signer } from "./signer.ts";

/** What all of an app's requests share about its two cookies. An app that uses neither never loads it. */
export class SiteCookies {
  readonly sessions: Sessions;
  readonly csrfTokens: CsrfTokens;
  readonly csrfScope: CookieScope;

  constructor(
    rules: SessionRules & { readonly CSRF_COOKIE_NAME: string },
    basePath: string,
    store: SessionKeeper | undefined,
    signerFor: (purpose: string) => Signer,
  ) {
    this.sessions = new Sessions(rules, basePath, store ?? new CookieKeeper(rules, signerFor("session")));
    this.csrfTokens = new CsrfTokens(signerFor("csrf"));
    this.csrfScope = scopeFor(rules.CSRF_COOKIE_NAME, rules, basePath);
  }
}
