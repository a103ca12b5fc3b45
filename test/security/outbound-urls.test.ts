import { describe, expect, jest, onTestFinished, test } from "bun:test";
import * as fc from "fast-check";
import { OutboundError } from "flasgo-bun";
import { makeApp } from "../support/app.ts";
import { holds } from "../support/fuzz.ts";

// Nothing here connects: addresses are only classified, and every name goes to a fake resolver.
const PUBLIC = "93.184.215.14";

function appWith(settings = {}, resolver = () => [PUBLIC]) {
  return makeApp({ settings, resolver }).app;
}

/** "allowed", or the reason for the refusal. */
function verdict(app, url) {
  return app.resolveOutboundUrl(url).then(
    () => "allowed",
    (error) => (error instanceof OutboundError ? error.reason : Promise.reject(error)),
  );
}

const verdictForAnswer = (addresses, settings = {}) =>
  verdict(
    appWith(settings, () => addresses),
    "http://site.test/",
  );

const words = (text) => text.trim().split(/\s+/);
const PUBLIC_ADDRESSES = words(`
  1.0.0.0 9.255.255.255 11.0.0.0 100.63.255.255 100.128.0.0 172.15.255.255 172.32.0.0 192.169.0.0 198.20.0.0
  223.255.255.255 2606:4700::1111 2001:200::1 ::ffff:${PUBLIC} 64:ff9b::${PUBLIC}`);
const PRIVATE_ADDRESSES = words("10.0.0.1 172.16.0.0 172.31.255.255 192.168.1.1 fc00::1 fdff::1 ::ffff:10.0.0.1");
const RESERVED_ADDRESSES = words(`
  0.0.0.0 0.1.2.3 127.0.0.1 127.255.255.254 169.254.169.254 100.64.0.1 100.100.100.200 168.63.129.16 192.0.0.192
  192.0.2.1 192.88.99.1 198.18.0.1 198.51.100.1 203.0.113.1 224.0.0.1 240.0.0.1 255.255.255.255
  :: ::1 fe80::1 fec0::1 ff02::1 100::1 2001:db8::1 3fff::1 5f00::1 fd00:ec2::254 fd20:ce::254
  ::ffff:127.0.0.1 ::ffff:a9fe:a9fe ::127.0.0.1 ::ffff:0:7f00:1 64:ff9b::7f00:1 64:ff9b::10.0.0.1 64:ff9b:1::808:808
  2002:7f00:1:: 2001:0:4136:e378:8000:63bf:80ff:fffe`);

describe.each([
  ["public", PUBLIC_ADDRESSES, "allowed", "allowed"],
  ["private", PRIVATE_ADDRESSES, "address", "allowed"],
  ["reserved", RESERVED_ADDRESSES, "address", "address"],
])("a %s address", (_kind, addresses, byDefault, withPrivateNetworks) => {
  test.each(addresses)("%s", async (address) => {
    const literal = `http://${address.includes(":") ? `[${address}]` : address}/`;
    expect(await verdict(appWith(), literal)).toBe(byDefault);
    expect(await verdictForAnswer([address])).toBe(byDefault);
    expect(await verdictForAnswer([address], { SSRF_ALLOW_PRIVATE_NETWORKS: true })).toBe(withPrivateNetworks);
  });
});

test.each(
  words(
    "2130706433 0x7f000001 0177.0.0.1 127.1 0x7f.1 0 127.0.0.1. １２７.０.０.１ %31%32%37.0.0.1 LocalHost. a.localhost",
  ),
)("loopback spelt %s is refused", async (host) => {
  expect(await verdict(appWith(), `http://${host}/`)).toBe("address");
});

test("every spelling of an IPv4 address gets the same verdict", async () => {
  const app = appWith();
  const first = fc.oneof(fc.constantFrom(0, 10, 100, 127, 169, 172, 192), fc.nat(255));
  const agree = fc.asyncProperty(fc.tuple(first, fc.nat(255), fc.nat(255), fc.nat(255)), async (octets) => {
    const dotted = octets.join(".");
    const whole = octets.reduce((sum, octet) => sum * 256 + octet);
    const octal = octets.map((octet) => `0${octet.toString(8)}`).join(".");
    const expected = await verdict(app, `http://${dotted}`);
    for (const host of [whole, `0x${whole.toString(16)}`, octal, `[::ffff:${dotted}]`, `[64:ff9b::${dotted}]`]) {
      expect(await verdict(app, `http://${host}`)).toBe(expected);
    }
  });
  await holds(agree);
}, 600_000);

test("the target is pinned to the checked address", async () => {
  expect(await appWith().resolveOutboundUrl("https://Bücher.test:8443/a?b=1")).toEqual({
    url: `https://${PUBLIC}:8443/a?b=1`,
    hostHeader: "xn--bcher-kva.test:8443",
    hostname: "xn--bcher-kva.test",
    port: 8443,
    address: PUBLIC,
  });
  expect(await appWith({}, async () => ["2606:4700:0::1111"]).resolveOutboundUrl(new URL("https://a.test"))).toEqual({
    url: "https://[2606:4700::1111]/",
    hostHeader: "a.test",
    hostname: "a.test",
    port: 443,
    address: "2606:4700::1111",
  });
});

test("one forbidden or unreadable answer refuses the host", async () => {
  for (const other of ["10.0.0.1", "fe80::1%eth0", "internal.test", "010.0.0.1"]) {
    expect(await verdictForAnswer([PUBLIC, other])).toBe("address");
  }
});

test.each([
  ["/relative", {}, "malformed"],
  ["http://", {}, "malformed"],
  [undefined, {}, "malformed"],
  ["file:///notes.txt", {}, "scheme"],
  ["s3://bucket/key", {}, "scheme"],
  ["http://a.test", { SSRF_ALLOWED_SCHEMES: ["https"] }, "scheme"],
  ["http://user@a.test", {}, "credentials"],
  ["http://:password@a.test", {}, "credentials"],
  ["http://user:password@a.test", { SSRF_ALLOW_USERINFO: true }, "allowed"],
  ["http://a.b.test:81", { SSRF_ALLOWED_HOSTS: [".b.test"] }, "allowed"],
  ["http://ab.test", { SSRF_ALLOWED_HOSTS: [".b.test"] }, "host"],
  ["http://b.test@a.test", { SSRF_ALLOWED_HOSTS: ["b.test"], SSRF_ALLOW_USERINFO: true }, "host"],
  ["http://localhost", { SSRF_ALLOWED_HOSTS: ["localhost"] }, "address"],
  ["http://10.1.2.3", { SSRF_ALLOWED_NETWORKS: ["10.1.0.0/16"] }, "allowed"],
  ["http://10.2.2.3", { SSRF_ALLOWED_NETWORKS: ["10.1.0.0/16"] }, "address"],
])("%p under %j: %s", async (url, settings, expected) => {
  expect(await verdict(appWith(settings), url)).toBe(expected);
});

describe("a host that does not resolve", () => {
  const failing = () => Promise.reject(new Error("NXDOMAIN"));

  test("is refused", async () => {
    expect(await verdictForAnswer([])).toBe("unresolvable");
    expect(await verdict(appWith({}, failing), "http://a.test")).toBe("unresolvable");
  });

  test("is given up on after five seconds", async () => {
    jest.useFakeTimers();
    onTestFinished(() => void jest.useRealTimers());
    const pending = verdict(
      appWith({}, () => new Promise(() => {})),
      "http://a.test",
    );
    jest.advanceTimersByTime(5000);
    expect(await pending).toBe("unresolvable");
  });

  test("can be let through unpinned", async () => {
    const app = appWith({ SSRF_ALLOW_UNRESOLVABLE_HOSTS: true }, failing);
    expect(await app.resolveOutboundUrl("http://a.test/x")).toMatchObject({ url: "http://a.test/x", address: null });
    expect(await verdict(app, "http://localhost")).toBe("address");
  });
});

test("an uncaught refusal is a 400 that does not tell internal hosts from unknown ones", async () => {
  const app = appWith({}, (hostname) => (hostname === "db.test" ? ["10.0.0.7"] : []));
  app.get("/", (req) => app.resolveOutboundUrl(req.query.get("url")));
  const [internal, unknown] = await Promise.all(
    ["db", "nobody"].map((name) => app.testClient().get(`/?url=http://${name}.test`)),
  );
  expect(internal.status).toBe(400);
  expect(await internal.json()).toEqual({ ...(await unknown.json()), error: "url_refused" });
  await expect(app.resolveOutboundUrl("http://db.test")).rejects.toThrow(/10\.0\.0\.7.*SSRF_ALLOWED_NETWORKS/);
});
