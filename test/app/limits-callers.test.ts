import { describe, expect, test } from "bun:test";
import { bearerTokenBackend, jwtBackend, signJwt } from "flasgo-bun";
import { as, byHeader, limitedApp, ok } from "../ratelimit/support/app.ts";
import { SECRET } from "../support/app.ts";

const bearer = (token: string) => ({ headers: { authorization: `Bearer ${token}` } });
const forwarded = (address: string) => ({ from: "10.0.0.1", headers: { "x-forwarded-for": address } });

describe("addresses", () => {
  async function passesOf(inits: object[], rateLimit = {}, settings = {}) {
    const { app, passes, logs } = limitedApp(rateLimit, { settings });
    app.get("/", { rateLimit: "2/minute" }, ok);
    const counts = [];
    for (const init of inits) counts.push(await passes("/", typeof init === "string" ? { from: init } : init));
    return { counts, warnings: logs.filter(({ message }) => message.includes("no proxy is trusted")) };
  }

  test("IPv6 clients are grouped by /56, or as set", async () => {
    const clients = ["2001:db8:0:1::1", "2001:db8:0:ff::2", "2001:db8:0:100::1"];
    expect((await passesOf(clients)).counts).toEqual([2, 0, 2]);
    expect((await passesOf(clients, { ipv6Prefix: 64 })).counts).toEqual([2, 2, 2]);
  });

  test("IPv4 clients of a dual-stack server each have their own quota", async () => {
    expect((await passesOf(["::ffff:198.51.100.7", "::ffff:198.51.100.8", "198.51.100.7"])).counts).toEqual([2, 2, 0]);
  });

  test("exemptions take addresses and ranges", async () => {
    const exempt = ["192.0.2.9", "10.0.0.0/8", "2001:db8::1"];
    const { counts } = await passesOf(["192.0.2.9", "10.3.2.1", "2001:db8::1", "2001:db8::2"], { exempt });
    expect(counts).toEqual([12, 12, 12, 2]);
  });

  test("a forwarded address is ignored, with one warning, until a proxy is trusted", async () => {
    const { counts, warnings } = await passesOf([forwarded("203.0.113.9"), forwarded("203.0.113.10")]);
    expect(counts).toEqual([2, 0]);
    expect(warnings).toMatchObject([{ level: "warn", advice: expect.stringContaining("TRUSTED_PROXIES") }]);
  });

  test("behind a trusted proxy, the port is no part of the key", async () => {
    const clients = ["203.0.113.9:51234", "203.0.113.9:51235", "203.0.113.10"].map(forwarded);
    expect(await passesOf(clients, {}, { TRUSTED_PROXIES: ["10.0.0.0/8"] })).toEqual({
      counts: [2, 0, 2],
      warnings: [],
    });
  });

  test('clients without an address share the key "unknown"', () => {
    const { app } = limitedApp();
    app.get("/", { name: "home", rateLimit: "1/minute" }, ok);
    const status = () => app.fetch(new Request("http://localhost/"), { requestIP: () => null }).status;
    expect([status(), status(), app.limiter("home").reset("unknown"), status()]).toEqual([200, 429, true, 200]);
  });
});

describe("identity", () => {
  test("a key function sees the user, falls back to the address, and cannot pose as one", async () => {
    const { app, passes } = limitedApp();
    app.registerAuthBackend(
      "default",
      bearerTokenBackend((token) => ({ id: token })),
    );
    app.get("/", { rateLimit: { limit: 2, per: 60, key: async (req) => req.user.id } }, ok);
    expect([await passes("/", bearer("192.0.2.1")), await passes("/"), await passes("/", bearer("ada"))]).toEqual([
      2, 2, 2,
    ]);
    expect(await passes("/", { ...bearer("ada"), from: "192.0.2.2" })).toBe(0);
  });

  test("it can come from the session", async () => {
    const { app } = limitedApp({ identify: (req) => ({ key: req.session.get("account") }) });
    app.get("/enter", (req) => req.session.set("account", 7));
    app.get("/", { rateLimit: "1/minute" }, ok);
    const statuses = [];
    for (const clientIp of ["192.0.2.1", "192.0.2.2"]) {
      const client = app.testClient({ clientIp });
      await client.get("/enter");
      statuses.push((await client.get("/")).status);
    }
    expect(statuses).toEqual([200, 429]);
  });

  test("it can come from a verified JWT, with groups, and a forged token counts as its address", async () => {
    const { app, passes } = limitedApp({
      identify: ({ user }) => ({ key: user.id, group: user.data.tier }),
      default: ["2/minute", { limit: 5, per: 60, group: "pro" }, { limit: Infinity, per: 60, group: "staff" }],
    });
    app.registerAuthBackend("default", jwtBackend({ key: SECRET, userClaim: "uid" }));
    app.get("/", ok);
    app.get("/export", { rateLimit: "1/hour" }, ok);
    const token = async (uid: string, tier: string, key = SECRET) =>
      bearer(await signJwt({ uid, tier }, { key, expiresInSeconds: 600 }));
    expect(await passes("/", await token("a", "other"))).toBe(2);
    expect(await passes("/", await token("a", "pro"))).toBe(3);
    expect(await passes("/", await token("c", "staff"))).toBe(12);
    expect(await passes("/export", await token("c", "staff"))).toBe(1);
    expect([await passes("/", await token("d", "staff", SECRET.toUpperCase())), await passes("/")]).toEqual([2, 0]);
  });

  test("an error goes to onIdentifyError, which answers or lets the address be counted", async () => {
    const identify = async () => Promise.reject(new Error("no account"));
    const onIdentifyError = (req, error) => (req.path === "/strict" ? error.message : undefined);
    const { app, send, passes } = limitedApp({ identify, onIdentifyError, default: "2/minute" });
    app.get("/<name>", ok);
    const answer = await send("/strict");
    expect([answer.status, await answer.text(), await passes("/lenient")]).toEqual([401, "no account", 2]);
  });

  test.each([
    [{ identify: () => JSON.parse("{"), default: "2/minute" }, "JSON"],
    [{ identify: () => "ada", default: "2/minute" }, "must return { key, group? }"],
    [{ default: { limit: 2, per: 60, key: () => ({ id: 1 }) } }, "a string, a number or null"],
    [{ default: () => undefined }, "or null for no limit"],
  ])("a mistake in the app's functions fails closed", async (rateLimit, explanation) => {
    const { app, send, logs } = limitedApp(rateLimit);
    app.get("/", ok);
    expect((await send("/")).status).toBe(500);
    expect(logs[0].err.message).toContain(explanation);
  });
});

describe("plans", () => {
  test("a limit and window can be changed, or lifted, for one user", async () => {
    const { app, passes } = limitedApp({ identify: (req) => ({ key: byHeader(req) }) });
    const special = { vip: "5/hour", boss: null };
    app.get("/", { rateLimit: async (req) => (byHeader(req) in special ? special[byHeader(req)] : "2/minute") }, ok);
    expect([await passes("/", as("ada")), await passes("/", as("vip")), await passes("/", as("boss"))]).toEqual([
      2, 5, 12,
    ]);
  });

  test("a plan in the request's state gives a global quota and a route's override", async () => {
    const { app, passes } = limitedApp({ default: (req) => req.state.plan[req.path] ?? req.state.plan.all });
    const plan = { all: { limit: 5, per: "1 day", scope: "plan", key: byHeader }, "/export": "1/day" };
    app.beforeRequest((req) => void Object.assign(req.state, { plan }));
    for (const path of ["/a", "/b", "/export"]) app.get(path, ok);
    expect([await passes("/export"), await passes("/a", as("ada")), await passes("/b", as("ada"))]).toEqual([1, 5, 0]);
    app.limiter("plan").reset("ada");
    expect(await passes("/b", as("ada"))).toBe(5);
  });
});

describe("app.limiter", () => {
  test("resets one address or one key, before the app starts or during a request", async () => {
    const { app, send, passes } = limitedApp();
    app.get("/a", { name: "a", rateLimit: "2/minute" }, ok);
    const limiter = app.limiter("a");
    app.get("/b", { name: "b", rateLimit: { limit: 2, per: 60, key: byHeader } }, ok);
    app.get("/pardon", (req) => ({ done: app.limiter("b").reset(byHeader(req) ?? { address: req.clientIp }) }));
    const from = "2001:db8::1";
    const all = async () => [await passes("/a", { from }), await passes("/b", as("ada")), await passes("/b")];
    await all();
    limiter.reset("2001:db8::2");
    expect(await all()).toEqual([2, 0, 0]);
    await send("/pardon", as("ada"));
    expect(await all()).toEqual([0, 2, 0]);
    await send("/pardon");
    expect(await all()).toEqual([0, 0, 2]);
    app.limiter("b").reset();
    expect(await all()).toEqual([0, 2, 2]);
  });

  test("updates a scope on every route, keeping counts and each rule's key and cost", async () => {
    const { app, passes } = limitedApp();
    const rule = { limit: 2, per: 60, scope: "api", key: byHeader };
    app.get("/a", { rateLimit: rule }, ok);
    app.get("/b", { rateLimit: { ...rule, cost: 2 } }, ok);
    await passes("/a", as("ada"));
    app.limiter("api").update("6/minute");
    expect([await passes("/b", as("ada")), await passes("/a", as("bob"))]).toEqual([2, 6]);
  });

  test("updates a route's own rules and no other's, and reads its statistics", async () => {
    const { app, passes } = limitedApp({ stats: "1 hour" });
    const options = { rateLimit: "2/minute" };
    app.get("/a", { ...options, name: "a" }, ok);
    app.get("/b", options, ok);
    await passes("/a");
    app.limiter("a").update("5/minute");
    expect([await passes("/a"), await passes("/a", { from: "192.0.2.2" }), await passes("/b")]).toEqual([3, 5, 2]);
    expect(app.limiter("a").stats("192.0.2.1")).toEqual({ allowed: 5, refused: 19 });
    expect(app.limiter("a").stats()).toEqual({ allowed: 10, refused: 26 });
  });

  test("names the remedy for a wrong name", () => {
    const { app } = limitedApp();
    app.get("/", { name: "home" }, ok);
    app.get("/a", { rateLimit: { limit: 1, per: 1, scope: "search" } }, ok);
    expect(() => app.limiter("serach")).toThrow('Did you mean "search"?');
    expect(() => app.limiter("home")).toThrow("Give it the rateLimit option");
  });
});

test("a numeric key is reset by that number", async () => {
  const { app, passes } = limitedApp();
  app.get("/", { name: "home", rateLimit: { limit: 2, per: 60, key: () => 42 } }, ok);
  await passes("/");
  app.limiter("home").reset(42);
  expect(await passes("/")).toBe(2);
});

test("a reset that knows no rule says so, and does not claim success", () => {
  const { app } = limitedApp();
  app.get("/", { rateLimit: () => ({ limit: 1, per: 60, scope: "plan" }) }, ok);
  expect(() => app.limiter("plan").reset()).toThrow('No rule is known for "plan"');
});
