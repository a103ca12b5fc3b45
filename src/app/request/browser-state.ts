import { loginIdOf } from "../../auth/session-login.ts";
import {
  attachCookies,
  type CookieOptions,
  isPubliclyCacheable,
  rawCookie,
  serializeCookie,
} from "../../http/cookies.ts";
import { varyOn } from "../../http/header-value.ts";
import { isSafeMethod } from "../../http/status.ts";
import { CookieSession } from "../../security/session.ts";
import type { Site } from "../site.ts";
import type { RequestContext } from "./context.ts";

const CSRF_COOKIE_MAX_AGE = 365 * 86_400;

/** What lives in the browser's cookies: the session, the CSRF cookie, and those that the app sets. */
export class BrowserState {
  readonly #req: RequestContext;
  readonly #site: Site;
  readonly #cookieHeader: string;
  #session: CookieSession | undefined;
  #csrf: { login: string; cookie: string; pageToken?: string } | undefined;
  #outgoing: Map<string, string> | undefined;
  #shapedResponse = false;

  constructor(req: RequestContext, site: Site) {
    this.#req = req;
    this.#site = site;
    this.#cookieHeader = req.headers.get("cookie") ?? "";
  }

  get session(): CookieSession {
    this.#shapedResponse = true;
    return this.#loadSession();
  }

  csrfToken(): string {
    this.#shapedResponse = true;
    const csrf = this.#currentCsrf();
    csrf.pageToken ??= this.#site.csrfTokens.pageToken(csrf.cookie, csrf.login);
    return csrf.pageToken;
  }

  /** The value that the browser's CSRF cookie should have. The response sets it if it differs. */
  ensureCsrfCookie(): string {
    return this.#currentCsrf().cookie;
  }

  acceptsCsrfToken(token: string | null): boolean {
    const cookie = this.sentCsrfCookie;
    if (token === null || cookie === null) return false;
    return this.#site.csrfTokens.matches(token, cookie, loginIdOf(this.#loadSession()));
  }

  setCookie(name: string, value: string, options: CookieOptions): void {
    this.#assertUnsent();
    const secure = options.secure ?? this.#isSecure(true);
    this.#outgoing ??= new Map();
    this.#outgoing.set(
      `${name};${options.domain};${options.path ?? "/"}`,
      serializeCookie(name, value, { ...options, secure }),
    );
  }

  /** Writes the cookies that changed. A private page always leaves with a CSRF cookie, for its scripts. */
  writeTo({ headers, status }: Response, isPage: boolean): void {
    const { CSRF_ENABLED } = this.#site.settings;
    if (CSRF_ENABLED && (this.#csrf || (isPage && this.#pageNeedsCsrfCookie(headers)))) this.#saveCsrfCookie(status);
    this.#saveSession();
    if (this.#shapedResponse) varyOn(headers, "Cookie");
    if (this.#outgoing) attachCookies(headers, this.#outgoing.values());
  }

  get sentCsrfCookie(): string | null {
    return rawCookie(this.#cookieHeader, this.#site.settings.CSRF_COOKIE_NAME);
  }

  #pageNeedsCsrfCookie(headers: Headers): boolean {
    if (this.#site.csrfTokens.looksCurrent(this.sentCsrfCookie, loginIdOf(this.#loadSession()))) return false;
    return !isPubliclyCacheable(headers.get("cache-control") ?? "private");
  }

  #assertUnsent(): void {
    if (!this.#req.isAnswered) return;
    throw new Error(
      "The response has been sent, so its cookies and session cannot change. Change them before it leaves.",
    );
  }

  #loadSession(): CookieSession {
    if (this.#session) return this.#session;
    const name = this.#site.settings.SESSION_COOKIE_NAME;
    const cookie = rawCookie(this.#cookieHeader, name);
    this.#session = new CookieSession(name, (cookie && this.#site.sessions.decode(cookie)) || {}, () =>
      this.#assertUnsent(),
    );
    return this.#session;
  }

  #saveSession(): void {
    const json = this.#session?.changedJson();
    if (json === undefined) return;
    const { settings, sessions } = this.#site;
    const isEmpty = json === "{}";
    this.setCookie(settings.SESSION_COOKIE_NAME, isEmpty ? "" : sessions.encode(json), {
      maxAge: isEmpty ? 0 : settings.SESSION_COOKIE_MAX_AGE,
      httpOnly: settings.SESSION_COOKIE_HTTP_ONLY,
      sameSite: settings.SESSION_COOKIE_SAME_SITE,
      secure: this.#isSecure(settings.SESSION_COOKIE_SECURE),
    });
  }

  // Worked out again after a login or logout within the request.
  #currentCsrf(): { login: string; cookie: string; pageToken?: string } {
    const login = loginIdOf(this.#loadSession());
    if (this.#csrf?.login === login) return this.#csrf;
    const sent = this.sentCsrfCookie;
    this.#csrf = { login, cookie: this.#site.csrfTokens.cookieFor(sent, login) };
    return this.#csrf;
  }

  #saveCsrfCookie(status: number): void {
    const { settings } = this.#site;
    const cookie = this.ensureCsrfCookie();
    if (cookie === this.sentCsrfCookie || this.#wouldVoidOpenForms(status)) return;
    this.setCookie(settings.CSRF_COOKIE_NAME, cookie, {
      maxAge: CSRF_COOKIE_MAX_AGE,
      httpOnly: false,
      // Strict would withhold it on a link from another site, and the new cookie would void the forms in other tabs.
      sameSite: settings.SESSION_COOKIE_SAME_SITE === "None" ? "None" : "Lax",
      secure: this.#isSecure(settings.CSRF_COOKIE_SECURE),
    });
  }

  // A request from another site can lack cookies that the browser does hold, so theirs only look missing or stale.
  #wouldVoidOpenForms(status: number): boolean {
    const { method, headers } = this.#req;
    if (headers.get("sec-fetch-site") !== "cross-site") return false;
    if (!isSafeMethod(method)) return status >= 400 || this.#csrf?.pageToken === undefined;
    return this.#site.settings.SESSION_COOKIE_SAME_SITE === "Strict" && this.sentCsrfCookie !== null;
  }

  #isSecure(setting: boolean): boolean {
    return setting && !(this.#site.settings.DEBUG && this.#req.scheme === "http");
  }
}
