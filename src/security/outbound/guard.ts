import { formatAddress, Networks, parseAddress } from "../../http/address.ts";
import { quote } from "../../http/errors.ts";
import { AllowedHosts } from "../hosts.ts";
import { reachOf } from "./addresses.ts";
import { withDeadline } from "./deadline.ts";
import { OutboundError } from "./error.ts";

/** Gives every IP address of a host name. */
export type Resolver = (hostname: string) => readonly string[] | PromiseLike<readonly string[]>;

/** A checked URL, pinned to an address so that a second DNS answer cannot send the request elsewhere. */
export interface OutboundTarget {
  /** The URL to connect to, with `address` in place of the host. */
  readonly url: string;
  /** The `Host` header to send. */
  readonly hostHeader: string;
  /** The name to verify the TLS certificate against. */
  readonly hostname: string;
  readonly port: number;
  /** Null, with `url` unpinned, only where `SSRF_ALLOW_UNRESOLVABLE_HOSTS` let the host through. */
  readonly address: string | null;
}

export interface OutboundRules {
  readonly SSRF_ALLOWED_SCHEMES: readonly string[];
  readonly SSRF_ALLOWED_HOSTS: readonly string[];
  readonly SSRF_ALLOW_PRIVATE_NETWORKS: boolean;
  readonly SSRF_ALLOWED_NETWORKS: readonly string[];
  readonly SSRF_ALLOW_USERINFO: boolean;
  readonly SSRF_ALLOW_UNRESOLVABLE_HOSTS: boolean;
}

const LOOKUP_TIMEOUT_MS = 5000;

const systemResolver: Resolver = async (hostname) =>
  (await Bun.dns.lookup(hostname, { backend: "system" })).map(({ address }) => address);

/** Decides where outbound requests may go. It never connects. */
export class OutboundGuard {
  readonly #rules: OutboundRules;
  readonly #hosts: AllowedHosts | undefined;
  readonly #networks: Networks;
  readonly #resolver: Resolver;

  constructor(rules: OutboundRules, resolver: Resolver = systemResolver) {
    this.#rules = rules;
    this.#hosts = rules.SSRF_ALLOWED_HOSTS.length === 0 ? undefined : new AllowedHosts(rules.SSRF_ALLOWED_HOSTS);
    this.#networks = new Networks(rules.SSRF_ALLOWED_NETWORKS);
    this.#resolver = resolver;
  }

  /** Checks all that needs no lookup. The parser turns decimal, octal and hex spellings of IPv4 into the plain one. */
  parse(text: string | URL, base?: URL): URL {
    const url = URL.parse(String(text), base?.href);
    if (url === null) throw new OutboundError("malformed", "The outbound URL is not a valid absolute URL.");
    const scheme = url.protocol.slice(0, -1);
    if (!this.#rules.SSRF_ALLOWED_SCHEMES.includes(scheme)) {
      throw new OutboundError("scheme", `The scheme ${quote(scheme)} is not in SSRF_ALLOWED_SCHEMES.`);
    }
    if ((url.username || url.password) && !this.#rules.SSRF_ALLOW_USERINFO) {
      throw new OutboundError("credentials", "The URL has credentials. Send a header, or set SSRF_ALLOW_USERINFO.");
    }
    if (this.#hosts && !this.#hosts.allows(url.hostname)) {
      throw new OutboundError("host", `The host ${quote(url.hostname)} is not in SSRF_ALLOWED_HOSTS.`);
    }
    return url;
  }

  /** One target for each of the host's addresses. If any address is forbidden, so is the host. */
  async targetsFor(url: URL): Promise<OutboundTarget[]> {
    const addresses = await this.#lookUp(url);
    return addresses.map((address) => pin(url, this.#permitted(address, url)));
  }

  async #lookUp(url: URL): Promise<readonly string[]> {
    const hostname = bareHostname(url);
    if (parseAddress(hostname)) return [hostname];
    // RFC 6761: clients send these names to loopback, whatever DNS says of them.
    if (`.${hostname}`.endsWith(".localhost")) return ["127.0.0.1"];
    let cause: unknown;
    try {
      const late = (): Error => new Error(`The lookup took more than ${LOOKUP_TIMEOUT_MS} ms.`);
      const addresses = await withDeadline(LOOKUP_TIMEOUT_MS, late, () => this.#resolver(url.hostname));
      if (addresses.length > 0) return addresses;
    } catch (error) {
      cause = error;
    }
    throw new OutboundError("unresolvable", `The host ${quote(hostname)} does not resolve.`, cause);
  }

  #permitted(text: string, url: URL): string {
    const address = parseAddress(text);
    const reach = address && reachOf(address);
    const isOpen = reach === "public" || (reach === "private" && this.#rules.SSRF_ALLOW_PRIVATE_NETWORKS);
    if (address && (isOpen || this.#networks.has(address))) return formatAddress(address);
    throw new OutboundError(
      "address",
      `The host ${quote(url.hostname)} is at ${text}, which is not public. If it is yours, add it to SSRF_ALLOWED_NETWORKS.`,
    );
  }
}

export function pin(url: URL, address: string | null): OutboundTarget {
  const pinned = new URL(url);
  if (address !== null) pinned.hostname = address.includes(":") ? `[${address}]` : address;
  const port = Number(url.port || (url.protocol === "https:" ? 443 : 80));
  return { url: pinned.href, hostHeader: url.host, hostname: bareHostname(url), port, address };
}

function bareHostname(url: URL): string {
  return url.hostname.replace(/^\[|\]$|\.$/g, "");
}
