import { checkUncompressed, readBody } from "./body.ts";
import { decodeText } from "./charset.ts";
import { parseCookies } from "./cookies.ts";
import type { Form } from "./form.ts";
import { parseFormBody } from "./form-parser.ts";
import { type HeaderValue, parseHeaderValue } from "./header-value.ts";
import { parseJsonBody } from "./json.ts";
import { peerAddress, type TrustedProxies } from "./proxies.ts";
import type { Connection } from "./types.ts";
import { canonicalPath, pathEnd, pathStart } from "./url.ts";

/** How an app reads its requests, resolved once from its settings. */
export interface ReadingRules {
  readonly proxies: TrustedProxies | undefined;
  readonly useForwardedHost: boolean;
  readonly maxBodyBytes: number;
  readonly maxFormFields: number;
  readonly readTimeoutSeconds: number;
}

/** The HTTP half of a request. Only the method and path are read up front. */
export class HttpRequest {
  readonly raw: Request;
  readonly connection: Connection | undefined;
  readonly method: string;
  path: string;
  readonly isPathMalformed: boolean;
  maxBodyBytes: number;

  readonly #rules: ReadingRules;
  readonly #url: string;
  readonly #pathStart: number;
  #query: URLSearchParams | undefined;
  #cookies: Bun.CookieMap | undefined;
  #peer: string | undefined;
  #clientIp: string | undefined;
  #bytes: Promise<Uint8Array<ArrayBuffer>> | undefined;
  #json: Promise<unknown> | undefined;
  #form: Promise<Form> | undefined;

  constructor(raw: Request, connection: Connection | undefined, rules: ReadingRules) {
    const { url } = raw;
    const start = pathStart(url);
    const sentPath = url.slice(start, pathEnd(url, start));
    const path = canonicalPath(sentPath);
    this.raw = raw;
    this.connection = connection;
    this.method = raw.method;
    this.path = path ?? sentPath;
    this.isPathMalformed = path === undefined;
    this.maxBodyBytes = rules.maxBodyBytes;
    this.#rules = rules;
    this.#url = url;
    this.#pathStart = start;
  }

  get headers(): Headers {
    return this.raw.headers;
  }

  /** The path as the client spelt it. */
  get encodedPath(): string {
    return this.#url.slice(this.#pathStart, pathEnd(this.#url, this.#pathStart));
  }

  /** The query with its `?`, or `""`. */
  get search(): string {
    return this.#url.slice(pathEnd(this.#url, this.#pathStart)).split("#", 1)[0] as string;
  }

  get query(): URLSearchParams {
    this.#query ??= new URLSearchParams(this.search);
    return this.#query;
  }

  get cookies(): Bun.CookieMap {
    this.#cookies ??= parseCookies(this.headers.get("cookie") ?? "");
    return this.#cookies;
  }

  /** The address at the other end of the socket, which may be a proxy's. */
  get peerIp(): string {
    this.#peer ??= peerAddress(this.raw, this.connection);
    return this.#peer;
  }

  get clientIp(): string {
    this.#clientIp ??= this.#rules.proxies?.clientIp(this.peerIp, this.headers) ?? this.peerIp;
    return this.#clientIp;
  }

  get scheme(): "http" | "https" {
    const forwarded = this.#rules.proxies?.original("proto", this.peerIp, this.headers);
    if (forwarded) return forwarded === "https" || forwarded === "wss" ? "https" : "http";
    return this.#url.startsWith("https:") ? "https" : "http";
  }

  // Taken from the URL, where Bun has normalised it; that also spares building the Headers object.
  get host(): string {
    const { useForwardedHost, proxies } = this.#rules;
    const forwarded = useForwardedHost && proxies?.original("host", this.peerIp, this.headers);
    if (forwarded) return forwarded;
    return this.#pathStart === 0 ? "" : this.#url.slice(this.#url[4] === "s" ? 8 : 7, this.#pathStart);
  }

  get origin(): string {
    const { scheme } = this;
    // A proxy may spell out the default port, which an origin never has.
    return `${scheme}://${this.host.replace(scheme === "https" ? /:443$/ : /:80$/, "")}`;
  }

  get contentType(): HeaderValue {
    return parseHeaderValue(this.headers.get("content-type") ?? "");
  }

  bytes(): Promise<Uint8Array<ArrayBuffer>> {
    this.#bytes ??= readBody(this.raw, this.maxBodyBytes, this.#rules.readTimeoutSeconds);
    return this.#bytes;
  }

  text(): Promise<string> {
    return this.#parse((bytes, type) => decodeText(bytes, type.parameters.get("charset")));
  }

  json<T = unknown>(): Promise<T> {
    this.#json ??= this.#parse(parseJsonBody);
    return this.#json as Promise<T>;
  }

  form(): Promise<Form> {
    this.#form ??= this.#parse((bytes, type) => parseFormBody(bytes, type, this.#rules.maxFormFields));
    return this.#form;
  }

  /** Reads now what Bun forgets once the client has left or the reply is sent. */
  retain(): void {
    void this.headers;
    void this.clientIp;
  }

  #parse<T>(parser: (bytes: Uint8Array<ArrayBuffer>, type: HeaderValue) => T): Promise<T> {
    return this.bytes().then((bytes) => {
      checkUncompressed(this.headers);
      return parser(bytes, this.contentType);
    });
  }
}
