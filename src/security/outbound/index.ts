import { rejectUnknownOptions } from "../../support/suggest.ts";
import { withDeadline } from "./deadline.ts";
import { download } from "./download.ts";
import { OutboundError } from "./error.ts";
import { OutboundGuard, type OutboundRules, type OutboundTarget, pin, type Resolver } from "./guard.ts";
import { type Hop, redirected, send } from "./hop.ts";

export type { OutboundTarget, Resolver };

/** The options of `fetch` that cannot steer a request past the checks, and the caps on it. */
export interface OutboundInit extends Pick<RequestInit, "method" | "headers" | "body" | "signal" | "redirect"> {
  /** For the whole exchange: lookups, redirects and the body. Defaults to 10,000. */
  timeoutMs?: number;
  /** For the response's body, once decompressed. Defaults to 10 MiB. */
  maxBytes?: number;
  /** Defaults to 5. */
  maxRedirects?: number;
  /** The certificate authorities to trust, in place of the system's. */
  ca?: Bun.TLSOptions["ca"];
}

type Caps = Record<"timeoutMs" | "maxBytes" | "maxRedirects", number>;

const DEFAULT_CAPS: Caps = { timeoutMs: 10_000, maxBytes: 10 * 1024 * 1024, maxRedirects: 5 };
const OPTIONS = ["method", "headers", "body", "signal", "redirect", "ca", ...Object.keys(DEFAULT_CAPS)];
/** Past this a timer would fire at once. */
const MAX_CAP = 2 ** 31 - 1;
const REDIRECT_STATUSES = [301, 302, 303, 307, 308];

/** An app's way to reach URLs that its users gave. */
export class Outbound {
  readonly #guard: OutboundGuard;
  readonly #allowsUnresolvable: boolean;

  constructor(rules: OutboundRules, resolver?: Resolver) {
    this.#guard = new OutboundGuard(rules, resolver);
    this.#allowsUnresolvable = rules.SSRF_ALLOW_UNRESOLVABLE_HOSTS;
  }

  async resolve(given: string | URL): Promise<OutboundTarget> {
    const url = this.#guard.parse(given);
    try {
      return (await this.#guard.targetsFor(url))[0] as OutboundTarget;
    } catch (error) {
      const isUnresolvable = error instanceof OutboundError && error.reason === "unresolvable";
      if (isUnresolvable && this.#allowsUnresolvable) return pin(url, null);
      throw error;
    }
  }

  async fetch(given: string | URL, init: OutboundInit = {}): Promise<Response> {
    rejectUnknownOptions(init, OPTIONS, "fetchOutbound");
    const caps = capsOf(init);
    const first: Hop = {
      url: this.#guard.parse(given),
      method: init.method?.toUpperCase() ?? "GET",
      headers: new Headers(init.headers),
      body: init.body,
    };
    checkRequest(first, init);
    const late = (): Error => new OutboundError("timeout", `The request took more than timeoutMs, ${caps.timeoutMs}.`);
    const exchange = (signal: AbortSignal): Promise<Response> =>
      this.#follow(first, { ...init, ...caps, signal }).catch(asOutboundError);
    return withDeadline(caps.timeoutMs, late, exchange, init.signal);
  }

  async #follow(first: Hop, init: OutboundInit & Caps & { signal: AbortSignal }): Promise<Response> {
    const { signal, ca, redirect, maxBytes, maxRedirects } = init;
    for (let hop = first, redirects = 0; ; redirects++) {
      const response = await send(hop, await this.#guard.targetsFor(hop.url), { signal, ca });
      const location = REDIRECT_STATUSES.includes(response.status) ? response.headers.get("location") : null;
      if (location === null || redirect === "manual") {
        const origins = { url: { value: publicHref(hop.url) }, redirected: { value: redirects > 0 } };
        return Object.defineProperties(await download(response, hop.method, maxBytes), origins);
      }
      await response.body?.cancel();
      if (redirect === "error") throw new OutboundError("redirect", 'The server redirected, and redirect is "error".');
      if (redirects === maxRedirects) {
        throw new OutboundError("redirect", `The server redirected more often than maxRedirects, ${maxRedirects}.`);
      }
      // Headers are read as Latin-1, and servers that leave a location unescaped send UTF-8.
      hop = redirected(hop, response.status, this.#guard.parse(Buffer.from(location, "latin1").toString(), hop.url));
    }
  }
}

function checkRequest({ method, body }: Hop, { redirect = "follow" }: OutboundInit): void {
  if (!["follow", "manual", "error"].includes(redirect)) {
    throw new TypeError(
      `redirect of fetchOutbound must be "follow", "manual" or "error", not ${Bun.inspect(redirect)}.`,
    );
  }
  if (body != null && (method === "GET" || method === "HEAD")) {
    throw new TypeError(`A ${method} cannot have a body. Give fetchOutbound a method, such as "POST".`);
  }
}

function capsOf(init: OutboundInit): Caps {
  const caps = { ...DEFAULT_CAPS };
  for (const name of Object.keys(caps) as (keyof Caps)[]) {
    const cap = init[name] ?? caps[name];
    if (!Number.isInteger(cap) || cap < 0 || cap > MAX_CAP) {
      throw new TypeError(`${name} of fetchOutbound must be a whole number from 0 to ${MAX_CAP}, not ${cap}.`);
    }
    caps[name] = cap;
  }
  return caps;
}

function asOutboundError(cause: unknown): never {
  if (cause instanceof OutboundError) throw cause;
  throw new OutboundError("connection", `The outbound request failed: ${(cause as Error)?.message}`, cause);
}

function publicHref({ origin, pathname, search }: URL): string {
  return origin + pathname + search;
}
