import { checkUncompressed, readBody } from "./body.ts";
import { decodeText } from "./charset.ts";
import { parseCookies } from "./cookies.ts";
import type { Form } from "./form.ts";
import { parseFormBody } from "./form-parser.ts";
import { type HeaderValue, parseHeaderValue } from "./header-value.ts";
import { parseJsonBody } from "./json.ts";
import { peerAddress, type TrustedProxies } from "./proxies.ts";
import type { Connection } from "./types.ts";
import { type Authority, authorityOf, pathEnd, pathOf } from "./url.ts";

/** How an app reads its requests, resolved once from its settings. */
export interface ReadingRules {
  readonly proxies: TrustedProxies | undefined;
  readonly useForwardedHost: boolean;
  readonly maxBodyBytes: number;
  readonly maxFormFields: number;
  readonly readTimeoutSeconds: number;
}

// One request's Content-Type is usually the next one's too.
let lastType = { header: "", parsed: parseHeaderValue("") };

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
  readonly #authority: Authority;
  #query: URLSearchParams | undefined;
  #cookies: Bun.CookieMap | undefined;
  #peer: string | undefined;
  #clientIp: string | undefined;
  #declaredLength: number | undefined;
  #bytes: Promise<Uint8Array<ArrayBuffer>> | undefined;
  #json: Promise<unknown> | undefined;
  #form: Promise<Form> | undefined;

  constructor(raw: Request, connection: Connection | undefined, rules: ReadingRules) {
    const { url } = raw;
    const authority = authorityOf(url);
    const path = pathOf(url, authority.pathStart);
    this.#rules = rules;
    this.#url = url;
    this.#authority = authority;
    this.raw = raw;
    this.connection = connection;
    this.method = raw.method;
    this.path = path ?? this.encodedPath;
    this.isPathMalformed = path === undefined;
    this.maxBodyBytes = rules.maxBodyBytes;
  }

  get headers(): Headers {
    return this.raw.headers;
  }

  /** The path as the client spelt it. */
  get encodedPath(): string {
    const { pathStart } = this.#authority;
    return this.#url.slice(pathStart, pathEnd(this.#url, pathStart));
  }

  /** The query with its `?`, or `""`. */
  get search(): string {
    return this.#url.slice(pathEnd(this.#url, this.#authority.pathStart)).split("#", 1)[0] as string;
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
    return this.#authority.scheme;
  }

  // Taken from the URL, where Bun has normalised it; that also spares building the Headers object.
  get host(): string {
    const { useForwardedHost, proxies } = this.#rules;
    const forwarded = useForwardedHost && proxies?.original("host", this.peerIp, this.headers);
    return forwarded || this.#authority.host;
  }

  get origin(): string {
    const { scheme } = this;
    // A proxy may spell out the default port, which an origin never has.
    return `${scheme}://${this.host.replace(scheme === "https" ? /:443$/ : /:80$/, "")}`;
  }

  get contentType(): HeaderValue {
    const header = this.headers.get("content-type") ?? "";
    if (header !== lastType.header) lastType = { header, parsed: parseHeaderValue(header) };
    return lastType.parsed;
  }

  /** NaN if the request states none. */
  get declaredLength(): number {
    this.#declaredLength ??= Number(this.headers.get("content-length") ?? Number.NaN);
    return this.#declaredLength;
  }

  bytes(): Promise<Uint8Array<ArrayBuffer>> {
    this.#bytes ??= readBody(this.raw, this.declaredLength, this.maxBodyBytes, this.#rules.readTimeoutSeconds);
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
