import { HTTP_TOKEN, varyOn } from "../http/header-value.ts";
import { rejectUnknownOptions } from "../support/suggest.ts";
import { OriginPolicy } from "./origins.ts";

/** Which other sites' scripts may call a route and read its answers. It does not lift the CSRF check. */
export interface CorsOptions {
  /** Origins such as `"https://app.example"`, `"https://*.shop.example"` for all its subdomains, or `"*"` for all. */
  origins: readonly string[] | "*";
  /** Lets scripts send cookies. Not with `"*"`. */
  credentials?: boolean;
  /** The request headers that scripts may send. By default, whichever they ask for. */
  allowHeaders?: readonly string[];
  /** Response headers that scripts may read, beside `Retry-After` and the quota headers. */
  exposeHeaders?: readonly string[];
  /** Seconds for which a browser may remember a preflight. Defaults to 600. */
  maxAge?: number;
}

const ALWAYS_EXPOSED = /^(?:retry-after|www-authenticate|x-request-id|(?:x-)?ratelimit(?:-.+)?)$/;

export class CorsPolicy {
  readonly #origins: OriginPolicy | undefined;
  readonly #options: CorsOptions;

  constructor(options: CorsOptions) {
    rejectUnknownOptions(options, ["origins", "credentials", "allowHeaders", "exposeHeaders", "maxAge"], "cors");
    const { origins, credentials, allowHeaders = [], exposeHeaders = [], maxAge = 0 } = options;
    if (origins !== "*" && !Array.isArray(origins)) {
      throw new Error('cors needs `origins`: a list such as ["https://app.example"], or "*".');
    }
    if (typeof (credentials ?? false) !== "boolean") throw new TypeError("cors.credentials must be true or false.");
    if (!Array.isArray(allowHeaders) || !Array.isArray(exposeHeaders)) {
      throw new TypeError('cors.allowHeaders and cors.exposeHeaders must be lists, such as ["x-total"].');
    }
    const isWildcard = origins === "*" || origins.includes("*");
    if (isWildcard && credentials) {
      throw new Error(
        'cors cannot combine the origin "*" with credentials: any site could act as your users. List the origins.',
      );
    }
    const badHeader = [...allowHeaders, ...exposeHeaders].find((name) => !HTTP_TOKEN.test(name));
    if (badHeader !== undefined)
      throw new Error(`cors lists "${badHeader}", which is not a header name. Give one name an entry.`);
    if (!Number.isInteger(maxAge) || maxAge < 0) throw new Error("cors.maxAge must be a whole number of seconds.");
    this.#origins = isWildcard ? undefined : new OriginPolicy(origins.map(narrowEnough));
    this.#options = options;
  }

  /** Whether that origin's scripts may act with the visitor's cookies. */
  sendsCredentialsTo(origin: string | null): boolean {
    return this.#options.credentials === true && origin !== null && this.#origins?.trusts(origin) === true;
  }

  /** Completes the answer to a preflight for a path that has routes for `methods`. */
  answerPreflight(request: Headers, response: Headers, methods: readonly string[]): void {
    varyOn(response, "Access-Control-Request-Method");
    varyOn(response, "Access-Control-Request-Headers");
    if (!this.#admit(request, response)) return;
    const { allowHeaders, maxAge = 600 } = this.#options;
    const allowed = allowHeaders?.join(", ") ?? request.get("access-control-request-headers");
    response.set("access-control-allow-methods", methods.join(", "));
    if (allowed) response.set("access-control-allow-headers", allowed);
    response.set("access-control-max-age", String(maxAge));
  }

  /** Completes any other response, once its headers are final. */
  share(request: Headers, response: Headers): void {
    if (!this.#admit(request, response)) return;
    const present = [...response.keys()].filter((name) => ALWAYS_EXPOSED.test(name));
    const exposed = [...(this.#options.exposeHeaders ?? []), ...present];
    if (exposed.length > 0) response.set("access-control-expose-headers", exposed.join(", "));
  }

  #admit(request: Headers, response: Headers): boolean {
    if (this.#origins === undefined) {
      response.set("access-control-allow-origin", "*");
      return true;
    }
    varyOn(response, "Origin");
    const origin = request.get("origin");
    if (origin === null || !this.#origins.trusts(origin)) return false;
    response.set("access-control-allow-origin", origin);
    if (this.#options.credentials) response.set("access-control-allow-credentials", "true");
    return true;
  }
}

function narrowEnough(origin: string): string {
  if (!/:\/\/\*\.(?!localhost\b)[^.]*\.?(?::\d+)?\/?$/.test(origin)) return origin;
  throw new Error(
    `cors lists "${origin}", under which anyone can have a site. Name your domain: "https://*.shop.example".`,
  );
}
