import { describe, expect, onTestFinished, test } from "bun:test";
import { RedisStore } from "flasgo-bun/ratelimit";
import { makeApp } from "../support/app.ts";
import { RedisServer } from "../support/redis.ts";
import { eventually, lacks } from "../support/tools.ts";

const TOKEN = "metrics-token-0123456789abcdef0123456789";

// Long enough that a busy machine is no outage, and still bounded.
const TIMEOUT_MS = 1500;

function setUp(options = {}, clientFor = (url: string): unknown => url) {
  const server = new RedisServer();
  const store = new RedisStore(clientFor(server.url), { timeoutMs: TIMEOUT_MS });
  onTestFinished(async () => {
    store.close();
    await server.stop();
  });
  const { app, logs } = makeApp({ rateLimit: { store, ...options }, settings: { METRICS_TOKEN: TOKEN } });
  app.get("/", { rateLimit: "2/hour" }, () => "ok");
  app.get("/free", () => "ok");
  const get = (clientIp: string, path = "/") => app.testClient({ clientIp }).get(path);
  const statuses = async (clientIp: string) =>
    [await get(clientIp), await get(clientIp), await get(clientIp)].map((it) => it.status);
  const lines = () =>
    logs.map(({ message }) => message.replace("the rate-limit store is ", "")).filter((it) => it !== "security event");
  const isShared = async (clientIp: string) => {
    await get(clientIp);
    return (await server.send("keys", `*${clientIp}*:address:*`)).length === 1;
  };
  return { app, server, get, statuses, lines, isShared };
}

describe.skipIf(lacks("redis-server"))("when Redis", () => {
  test("is down at start, and later killed and restarted, limits go on and are shared again", async () => {
    const { app, server, statuses, lines, isShared } = setUp();
    const metrics = async () =>
      (await app.testClient().get("/metrics", { headers: { authorization: `Bearer ${TOKEN}` } })).text();
    expect(await statuses("192.0.2.1")).toEqual([200, 200, 429]);
    expect(await metrics()).toContain("flasgo_ratelimit_store_up 0");
    await server.start();
    await eventually(() => lines().length === 2);
    expect(await isShared("192.0.2.2")).toBe(true);

    await server.stop();
    expect(await statuses("192.0.2.3")).toEqual([200, 200, 429]);
    await server.start();
    await eventually(() => lines().length === 4);
    expect(await isShared("192.0.2.4")).toBe(true);
    expect(lines()).toEqual(["out", "back", "out", "back"]);
    expect(await metrics()).toMatch(/store_outages_total 2\n.*store_up 1\n/s);
  }, 60_000);

  test("is frozen, requests wait out one timeout, and then not at all", async () => {
    const { app, server, get, lines, isShared } = setUp();
    await server.start();
    expect(await isShared("192.0.2.1")).toBe(true);
    server.freeze();
    const waiting = await Promise.all([1, 2, 3].map(() => get("192.0.2.2")));
    expect(waiting.map(({ status }) => status).sort()).toEqual([200, 200, 429]);
    // A response, and not a promise of one: nothing was waited for.
    expect(app.fetch(new Request("http://localhost/"))).toBeInstanceOf(Response);
    server.thaw();
    await eventually(() => lines().length === 2);
    expect(await isShared("192.0.2.3")).toBe(true);
    expect(lines()).toEqual(["out", "back"]);
  }, 60_000);

  test("is down for longer than the retries of the app's own client, that client is revived", async () => {
    let client: Bun.RedisClient;
    const { server, statuses, lines, isShared } = setUp(
      {},
      (url) => (client = new Bun.RedisClient(url, { maxRetries: 1 })),
    );
    onTestFinished(() => client.close());
    await client.send("ping", []).catch(() => {});
    expect(await statuses("192.0.2.1")).toEqual([200, 200, 429]);
    await server.start();
    await eventually(() => lines().length === 2);
    expect(await isShared("192.0.2.2")).toBe(true);
  }, 60_000);

  test("refuses writes, that is one outage until it takes them again", async () => {
    const { server, statuses, lines, isShared } = setUp();
    await server.start();
    await server.send("config", "set", "maxmemory", "1");
    expect(await statuses("192.0.2.1")).toEqual([200, 200, 429]);
    await eventually(async () => /errorstat_OOM:count=[3-9]/.test(await server.send("info", "errorstats")));
    expect(lines()).toEqual(["out"]);
    await server.send("config", "set", "maxmemory", "0");
    await eventually(() => lines().length === 2);
    expect(await isShared("192.0.2.2")).toBe(true);
  }, 60_000);

  test('is down, "allow" fails open with one log line and no quota headers', async () => {
    const { get, statuses, lines } = setUp({ onStoreError: "allow" });
    expect(await statuses("192.0.2.1")).toEqual([200, 200, 200]);
    expect((await get("192.0.2.1")).headers.has("ratelimit-limit")).toBe(false);
    expect(lines()).toEqual(["out"]);
  });

  test('is down, "deny" answers 503 on limited routes alone', async () => {
    const { get, statuses } = setUp({ onStoreError: "deny" });
    expect(await statuses("192.0.2.1")).toEqual([503, 503, 503]);
    expect((await get("192.0.2.1")).headers.get("retry-after")).toBe("1");
    expect((await get("192.0.2.1", "/free")).status).toBe(200);
  });
});
