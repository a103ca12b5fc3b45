import { isSafeMethod } from "../http/status.ts";
import type { BodyInput, Connection, FetchHandler } from "../http/types.ts";
import { rejectUnknownOptions } from "../support/suggest.ts";
import { CookieJar } from "./cookie-jar.ts";
import { encodeBody, type TestRequestOptions } from "./request-body.ts";

const MAX_REDIRECTS = 20;
const REQUEST_OPTIONS = ["json", "form", "files", "body", "headers", "followRedirects", "csrf"];

/** Who a test client is. */
export interface TestClientOptions {
  /** Defaults to `127.0.0.1`. */
  clientIp?: string;
  /** What paths are relative to. Defaults to plain HTTP and the app's first allowed host. */
  baseUrl?: string;
}

/** What the client must know of an app to act like one of its pages. */
export interface TestTarget {
  readonly fetch: FetchHandler;
  readonly host: string;
  readonly csrf?: {
    readonly cookieName: string;
    readonly headerName: string;
    readonly fieldName: string;
    /** The CSRF cookie that a page would have been served with, given this request's cookies. */
    cookieFor(request: Request): string;
  };
}

type Send = (path: string, options?: TestRequestOptions) => Promise<Response>;

/** Calls an app's real fetch handler with no socket, keeping cookies between requests. From `app.testClient()`. */
export class TestClient {
  readonly get: Send = (path, options) => this.request("GET", path, options);
  readonly post: Send = (path, options) => this.request("POST", path, options);
  readonly put: Send = (path, options) => this.request("PUT", path, options);
  readonly patch: Send = (path, options) => this.request("PATCH", path, options);
  readonly delete: Send = (path, options) => this.request("DELETE", path, options);
  readonly head: Send = (path, options) => this.request("HEAD", path, options);
  readonly options: Send = (path, options) => this.request("OPTIONS", path, options);
  readonly cookies: Pick<CookieJar, "get" | "set" | "delete" | "clear">;

  readonly #target: TestTarget;
  readonly #origin: string;
  readonly #connection: Connection;
  readonly #jar: CookieJar;

  /** @internal */
  constructor(target: TestTarget, options: TestClientOptions = {}) {
    rejectUnknownOptions(options, ["clientIp", "baseUrl"], "testClient");
    const { clientIp = "127.0.0.1", baseUrl = `http://${target.host}` } = options;
    const { origin, host } = new URL(baseUrl);
    this.#target = target;
    this.#origin = origin;
    this.#connection = { requestIP: () => ({ address: clientIp }) };
    this.#jar = new CookieJar(host);
    this.cookies = this.#jar;
  }

  /** Sends a request with any method. */
  async request(method: string, path: string, options: TestRequestOptions = {}): Promise<Response> {
    rejectUnknownOptions(options, REQUEST_OPTIONS, "a test request");
    let url = this.#urlOf(path, new Headers(options.headers).get("host"));
    let attempt = { method, options };
    for (let redirects = 0; redirects <= MAX_REDIRECTS; redirects++) {
      const response = await this.#send(attempt.method, url, attempt.options);
      const location = response.status >= 300 && response.status < 400 ? response.headers.get("location") : null;
      const next = options.followRedirects && location !== null ? new URL(location, url) : undefined;
      if (next?.host !== url.host) return Object.defineProperty(response, "url", { value: url.href });
      url = next;
      if (response.status !== 307 && response.status !== 308 && !isSafeMethod(attempt.method)) {
        attempt = { method: "GET", options: { headers: withoutBodyHeaders(options) } };
      }
    }
    throw new Error(
      `${method} ${path} redirected more than ${MAX_REDIRECTS} times, last to ${url.pathname}. Look for a loop.`,
    );
  }

  // Bun builds a request's URL from its Host header, and never finds an unusable one on the allowlist.
  #urlOf(path: string, host: string | null): URL {
    const url = new URL(path.startsWith("/") ? this.#origin + path : path, this.#origin);
    if (host === null) return url;
    const origin = /[/\\@?#\s]/.test(host) ? undefined : URL.parse(`${url.protocol}//${host}`)?.origin;
    return new URL((origin ?? "http://malformed.invalid") + url.pathname + url.search);
  }

  async #send(method: string, url: URL, options: TestRequestOptions): Promise<Response> {
    const headers = new Headers(options.headers);
    const body = encodeBody(options, headers);
    headers.set("host", url.host);
    if (options.csrf !== false && !isSafeMethod(method)) this.#actAsPage(url, headers, options);
    this.#addCookies(url, headers);

    const response = await this.#target.fetch(
      await withLength(new Request(url.href, { method, headers, body }), body),
      this.#connection,
    );
    for (const line of response.headers.getSetCookie()) this.#jar.receive(line, url);
    return method === "HEAD" ? withoutBody(response) : response;
  }

  // Whatever the test supplies itself is left alone, so that it can show a wrong origin or token being refused.
  #actAsPage(url: URL, headers: Headers, { form }: TestRequestOptions): void {
    if (!["origin", "referer", "sec-fetch-site"].some((name) => headers.has(name))) {
      headers.set("origin", url.origin);
      headers.set("sec-fetch-site", "same-origin");
    }
    const { csrf } = this.#target;
    if (!csrf || headers.has(csrf.headerName) || (form && Object.hasOwn(form, csrf.fieldName))) return;
    const probe = new Headers(headers);
    this.#addCookies(url, probe);
    const token = csrf.cookieFor(new Request(url.href, { headers: probe }));
    this.#jar.receive(`${csrf.cookieName}=${token}; Path=/`, url);
    headers.set(csrf.headerName, token);
  }

  #addCookies(url: URL, headers: Headers): void {
    const cookie = [headers.get("cookie"), this.#jar.headerFor(url)].filter(Boolean).join("; ");
    if (cookie !== "") headers.set("cookie", cookie);
  }
}

// Only a stream goes over the wire without a length.
async function withLength(request: Request, body: BodyInput): Promise<Request> {
  if (body === undefined || body === null || body instanceof ReadableStream || request.headers.has("content-length"))
    return request;
  const headers = new Headers(request.headers);
  const bytes = await request.bytes();
  headers.set("content-length", String(bytes.length));
  return new Request(request.url, { method: request.method, headers, body: bytes });
}

async function withoutBody(response: Response): Promise<Response> {
  const headers = new Headers(response.headers);
  if (headers.get("content-type")?.startsWith("text/event-stream")) await response.body?.cancel();
  else if (response.body) headers.set("content-length", String((await response.bytes()).length));
  return new Response(null, { status: response.status, headers });
}

function withoutBodyHeaders(options: TestRequestOptions): Headers {
  const headers = new Headers(options.headers);
  headers.delete("content-type");
  headers.delete("content-length");
  return headers;
}
