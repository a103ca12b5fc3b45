import { attachCookies, type CookieOptions, isHostBound, serializeCookie } from "../http/cookies.ts";
import type { HttpRequest } from "../http/request.ts";
import type { Logger } from "../observe/logger.ts";
import { type CookieScope, coversHost, scopesBeside } from "./cookie-scope.ts";

/** What an app's cookies depend on. */
export interface CookieSite {
  readonly settings: { readonly DEBUG: boolean };
  readonly basePath: string;
  readonly logger: Logger;
}

const warnedOfDomain = new WeakSet<CookieSite>();

/** The cookies that one response sets, in order. A later one takes the place of the same cookie's earlier one. */
export class OutgoingCookies {
  readonly #req: HttpRequest;
  readonly #site: CookieSite;
  #lines: Map<string, string> | undefined;

  constructor(req: HttpRequest, site: CookieSite) {
    this.#req = req;
    this.#site = site;
  }

  /** `wantsSecure` applies where the options do not say, and gives way under `DEBUG` over plain HTTP. */
  set(name: string, value: string, options: CookieOptions, wantsSecure = true): void {
    const { settings, basePath } = this.#site;
    const path = options.path ?? (basePath === "" || isHostBound(name) ? "/" : basePath);
    const secure = options.secure ?? (wantsSecure && !(settings.DEBUG && this.#req.scheme === "http"));
    const line = serializeCookie(name, value, { ...options, path, secure });
    if (options.domain && value !== "") this.#checkDomain(name, options.domain);
    this.#lines ??= new Map();
    this.#lines.set(`${name};${options.domain};${path};${options.partitioned === true}`, line);
  }

  /** Removes what else of this name came with the request, as far as its scope can be guessed. */
  removeBeside(name: string, options: CookieOptions & CookieScope, wantsSecure: boolean): void {
    const { host, encodedPath } = this.#req;
    for (const scope of scopesBeside(options, name, host, this.#site.basePath + encodedPath)) {
      this.set(name, "", { ...options, ...scope, maxAge: 0 }, wantsSecure);
    }
  }

  writeTo(headers: Headers): void {
    if (this.#lines) attachCookies(headers, this.#lines.values());
  }

  // Only a warning: behind a proxy that rewrites the Host header, the browser may well be on that domain.
  #checkDomain(cookie: string, domain: string): void {
    const { host } = this.#req;
    if (coversHost(domain, host) || warnedOfDomain.has(this.#site)) return;
    warnedOfDomain.add(this.#site);
    this.#site.logger.warn(
      { cookie, domain, host },
      "Browsers drop a cookie whose domain is not the host or a parent of it. Correct the domain, or leave it out.",
    );
  }
}
