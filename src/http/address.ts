/** An IP address as eight 16-bit groups. IPv4 is held in its mapped form, `::ffff:a.b.c.d`. */
export type Address = readonly number[];

const OCTET = "(?:25[0-5]|2[0-4]\\d|1\\d\\d|[1-9]?\\d)";
const IPV4 = new RegExp(`^(?:${OCTET}\\.){3}${OCTET}$`);
const MAPPED_PREFIX = [0, 0, 0, 0, 0, 0xffff];

/** Parses dotted IPv4, or IPv6 with an optional zone. */
export function parseAddress(text: string): Address | undefined {
  if (IPV4.test(text)) {
    const [a = 0, b = 0, c = 0, d = 0] = text.split(".").map(Number);
    return [...MAPPED_PREFIX, (a << 8) | b, (c << 8) | d];
  }
  const bare = /^([\da-f:.]{2,45})(?:%[\w.-]+)?$/i.exec(text)?.[1];
  // The URL parser validates IPv6, though it refuses some that end in dotted IPv4 and accepts a last lone colon.
  const hex = bare?.replace(/(?<=:)\d+\.[\d.]+$/, (dotted) => toHex(parseAddress(dotted)?.slice(6)) || "invalid");
  const canonical = hex && !/[^:]:$/.test(hex) && URL.parse(`http://[${hex}]`)?.hostname.slice(1, -1);
  if (!canonical) return undefined;
  const [head = [], tail = []] = canonical.split("::").map((half) => (half === "" ? [] : half.split(":")));
  const groups = [...head, ...Array<string>(8 - head.length - tail.length).fill("0"), ...tail];
  return groups.map((group) => Number.parseInt(group, 16));
}

export function isIpv4(address: Address): boolean {
  return MAPPED_PREFIX.every((group, index) => address[index] === group);
}

/** The one spelling of an address: dotted IPv4, or compressed lower-case IPv6. */
export function formatAddress(address: Address): string {
  if (isIpv4(address))
    return address
      .slice(6)
      .flatMap((group) => [group >> 8, group & 0xff])
      .join(".");
  return new URL(`http://[${toHex(address)}]`).hostname.slice(1, -1);
}

function toHex(groups: readonly number[] = []): string {
  return groups.map((group) => group.toString(16)).join(":");
}

/** The first `bits` of the 128, with the rest zeroed. */
function maskAddress(address: Address, bits: number): Address {
  return address.map((group, index) => group & ~(0xffff >> Math.min(16, Math.max(0, bits - index * 16))));
}

/** The key for counting a client. IPv6 users hold whole networks, so they are counted by prefix. */
export function addressKey(clientIp: string, ipv6Prefix = 56): string {
  const address = clientIp.includes(":") ? parseAddress(clientIp) : undefined;
  if (address === undefined) return clientIp;
  return isIpv4(address) ? formatAddress(address) : `${formatAddress(maskAddress(address, ipv6Prefix))}/${ipv6Prefix}`;
}

/** A set of addresses and CIDR ranges. An IPv6 range never takes in IPv4 addresses. */
export class Networks {
  readonly #ranges: { base: Address; bits: number; ipv4: boolean }[];

  constructor(entries: readonly string[]) {
    this.#ranges = entries.map((entry) => {
      const [, text = "", prefix] = /^([^/]+)(?:\/(\d{1,3}))?$/.exec(entry) ?? [];
      const address = parseAddress(text);
      const bits = prefix === undefined ? 128 : Number(prefix) + (text.includes(":") ? 0 : 96);
      if (address === undefined || bits > 128) {
        throw new Error(`"${entry}" is not an IP address or a CIDR range such as "10.0.0.0/8".`);
      }
      const base = maskAddress(address, bits);
      return { base, bits, ipv4: isIpv4(base) };
    });
  }

  has(address: Address | undefined): boolean {
    if (address === undefined) return false;
    const ipv4 = isIpv4(address);
    return this.#ranges.some(
      (range) => range.ipv4 === ipv4 && maskAddress(address, range.bits).every((group, at) => group === range.base[at]),
    );
  }
}
