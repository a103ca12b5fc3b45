const HOST_AND_PORT = /^([\w.-]+|\[[\da-f:.]+\])(?::(\d{1,5}))?$/;

/** True for a host, with or without a port, that can only mean this machine. */
export function isLocalHost(host: string): boolean {
  return /^(?:(?:[\w.-]*\.)?localhost|127(?:\.\d+){3}|0\.0\.0\.0|\[::1\])(?::\d+)?$/i.test(host);
}

export function hostnameOf(host: string): string {
  return host.replace(/:\d+$/, "");
}

/** The hosts that an app answers for. `.example.com` covers the domain and its subdomains, and `*` covers all. */
export class AllowedHosts {
  readonly #names: readonly string[];
  // Most sites see one host, so the last verdict usually serves the next request.
  #lastAllowed: string | undefined;

  constructor(entries: readonly string[]) {
    this.#names = entries.map(parseEntry);
  }

  allows(host: string): boolean {
    if (host === this.#lastAllowed) return true;
    const [, spelt, port = "0"] = HOST_AND_PORT.exec(host) ?? [];
    if (spelt === undefined || Number(port) > 65535) return false;
    const name = spelt.replace(/\.$/, "");
    const isAllowed = this.#names.some(
      (entry) => entry === "*" || entry === name || (entry[0] === "." && `.${name}`.endsWith(entry)),
    );
    if (isAllowed) this.#lastAllowed = host;
    return isAllowed;
  }
}

function parseEntry(entry: string): string {
  if (entry === "*") return entry;
  const dot = entry.startsWith(".") ? "." : "";
  const name = entry.slice(dot.length);
  const isBare = /^(?:[^/:*@?#\s]+|\[[^\]]+\])$/.test(name);
  // The URL parser gives the lower-case, Punycode spelling that requests arrive in.
  const hostname = isBare ? URL.parse(`http://${name}`)?.hostname : undefined;
  if (hostname && HOST_AND_PORT.test(hostname)) return dot + hostname.replace(/\.$/, "");
  throw new Error(
    `"${entry}" is not one host name. Leave out the scheme and port: "example.com", ".example.com" or "[::1]".`,
  );
}
