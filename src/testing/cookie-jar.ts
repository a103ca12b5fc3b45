interface StoredCookie {
  readonly name: string;
  /** As it goes over the wire. */
  readonly value: string;
  readonly domain: string;
  readonly coversSubdomains: boolean;
  readonly path: string;
  readonly expiresAt: number;
}

/** Keeps cookies as a browser does, by expiry, domain and path. Like localhost, it returns `Secure` ones over HTTP. */
export class CookieJar {
  #cookies: StoredCookie[] = [];
  readonly #host: string;

  constructor(host: string) {
    this.#host = host;
  }

  /** A cookie's value, decoded as `req.cookies.get` would give it. */
  get(name: string): string | null {
    const cookie = this.#live().find((stored) => stored.name === name);
    return cookie ? new Bun.CookieMap(`${name}=${cookie.value}`).get(name) : null;
  }

  /** Sets a cookie for the whole site. */
  set(name: string, value: string): void {
    this.receive(new Bun.Cookie(name, value).serialize(), new URL(`http://${this.#host}/`));
  }

  /** Removes every cookie of this name. */
  delete(name: string): void {
    this.#cookies = this.#cookies.filter((cookie) => cookie.name !== name);
  }

  /** Removes all cookies. */
  clear(): void {
    this.#cookies = [];
  }

  /** Takes in one `Set-Cookie` line from a response to `url`. */
  receive(line: string, url: URL): void {
    if (!/^[^;]*=/.test(line)) return;
    const { name, value, domain, path, maxAge, expires } = Bun.Cookie.parse(line);
    const cookie: StoredCookie = {
      name,
      value,
      domain: domain?.replace(/^\./, "") ?? url.hostname,
      coversSubdomains: Boolean(domain),
      path: /;\s*path=\//i.test(line) ? path : url.pathname.slice(0, url.pathname.lastIndexOf("/")) || "/",
      expiresAt: maxAge === undefined ? (expires?.getTime() ?? Number.POSITIVE_INFINITY) : Date.now() + maxAge * 1000,
    };
    if (!reaches(cookie, url.hostname)) return;
    const isReplaced = (old: StoredCookie): boolean =>
      old.name === name && old.domain === cookie.domain && old.path === cookie.path;
    this.#cookies = [...this.#cookies.filter((old) => !isReplaced(old)), cookie];
  }

  /** The `Cookie` header for a request to `url`, with the most specific paths first. */
  headerFor({ hostname, pathname }: URL): string {
    return this.#live()
      .filter((cookie) => reaches(cookie, hostname) && `${pathname}/`.startsWith(cookie.path.replace(/\/?$/, "/")))
      .sort((a, b) => b.path.length - a.path.length)
      .map(({ name, value }) => `${name}=${value}`)
      .join("; ");
  }

  #live(): StoredCookie[] {
    return this.#cookies.filter((cookie) => cookie.expiresAt > Date.now());
  }
}

function reaches({ domain, coversSubdomains }: StoredCookie, hostname: string): boolean {
  return hostname === domain || (coversSubdomains && hostname.endsWith(`.${domain}`));
}
