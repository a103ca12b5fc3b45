import { describe, expect, onTestFinished, spyOn, test } from "bun:test";
import { Blueprint, Flasgo } from "flasgo-bun";
import { MemoryStore, RateLimiter, SqliteStore } from "flasgo-bun/ratelimit";
import { as, byHeader, limitedApp, ok } from "../ratelimit/support/app.ts";

const count = (res: Response) => res.status === 401;

describe("update", () => {
  test("rules in a list inherit nothing", async () => {
    const { app, passes } = limitedApp();
    const failures = { limit: 5, per: "15 minutes", count };
    app.get("/login", { name: "login", rateLimit: [failures, "20/minute"] }, ok);
    app.get("/lone", { name: "lone", rateLimit: failures }, ok);
    app.limiter("login").update([failures, "10/hour"]);
    app.limiter("lone").update("9/hour; 50/day");
    expect([await passes("/login"), await passes("/lone")]).toEqual([10, 9]);
  });

  test("one rule in place of several inherits nothing", async () => {
    const { app, passes } = limitedApp();
    app.get("/", { name: "home", rateLimit: [{ limit: 5, per: 60, count }, "20/hour"] }, ok);
    app.limiter("home").update("3/minute");
    expect(await passes("/")).toBe(3);
  });

  test("a lone rule keeps its options and its count", async () => {
    const { app, passes } = limitedApp();
    const rule = { limit: 4, per: 60, strategy: "gcra", key: byHeader, cost: 2, methods: ["GET"] } as const;
    app.get("/", { name: "home", rateLimit: rule }, ok);
    await passes("/", as("ada"));
    app.limiter("home").update("10/minute");
    expect([await passes("/", as("ada")), await passes("/", as("bo"))]).toEqual([3, 5]);
  });
});

describe("rules of one scope that differ in count", () => {
  const all = { limit: 10, per: 60, scope: "login" };
  const failures = { limit: 5, per: 60, scope: "login", count };
  const clash = /"login".*differ in `count`.*another scope/;
  const starting = (options, addRoutes) => () => {
    const { app } = limitedApp(options);
    addRoutes(app);
    app.openapiSpec();
  };

  test("are refused in one list", () => {
    expect(() => limitedApp({ default: [all, failures] })).toThrow(clash);
    expect(starting({}, (app) => app.get("/", { rateLimit: [failures, all] }, ok))).toThrow(clash);
  });

  test("are refused across the lists of one route", () => {
    for (const options of [{ default: all }, { paths: [["/in", all]] }]) {
      expect(starting(options, (app) => app.get("/in", { rateLimit: failures }, ok))).toThrow(clash);
    }
    const group = new Blueprint("/a", { rateLimit: all });
    group.get("/in", { rateLimit: failures }, ok);
    expect(starting({}, (app) => app.register(group))).toThrow(clash);
  });

  test("are refused in an update, which then changes nothing", async () => {
    const { app, passes } = limitedApp({ default: all });
    app.get("/", { name: "home", rateLimit: "3/hour" }, ok);
    expect(() => app.limiter("home").update(failures)).toThrow(clash);
    expect(() => app.limiter("login").update(["9/minute", { limit: 5, per: 60, count }])).toThrow(clash);
    expect([await passes("/"), await passes("/missing")]).toEqual([3, 7]);
  });

  test("are accepted where no request meets both in one counter", async () => {
    const { app, passes } = limitedApp({ identify: () => null });
    app.get("/window", { rateLimit: [all, { ...failures, per: 900 }] }, ok);
    app.get("/group", { rateLimit: [all, { ...failures, group: "pro" }] }, ok);
    const byMethod = [
      { ...all, methods: ["GET"] },
      { ...failures, methods: ["POST"] },
    ];
    app.get("/method", { rateLimit: byMethod }, ok);
    expect([await passes("/window"), await passes("/group"), await passes("/method")]).toEqual([10, 0, 0]);
  });
});

test("parallel successes under a rule for failures start no lasting block", async () => {
  const { app, send } = limitedApp();
  const { promise, resolve } = Promise.withResolvers<string>();
  app.get("/", { rateLimit: { limit: 5, per: "15 minutes", blockFor: "1 hour", count } }, () => promise);
  const requests = [1, 2, 3, 4, 5, 6].map(() => send("/"));
  expect((await Promise.race(requests)).status).toBe(429);
  resolve("ok");
  await Promise.all(requests);
  expect((await send("/")).status).toBe(200);
});

test("the limiter of a plan's scope uses the rules picked so far, and throws without any", async () => {
  const { app, send } = limitedApp();
  app.get("/", { name: "home", rateLimit: () => ({ limit: 2, per: 60, scope: "plan", key: byHeader }) }, ok);
  const expectUnknown = (name: string) => {
    for (const method of ["consume", "peek", "refund"]) {
      expect(() => app.limiter(name)[method]("ada")).toThrow("No rule is known");
    }
  };
  for (const name of ["plan", "home"]) expectUnknown(name);
  await send("/", as("ada"));
  expectUnknown("typo");
  expect(app.limiter("plan").consume("ada")).toMatchObject({ allowed: true, limit: 2, remaining: 0 });
  expect((await send("/", as("ada"))).status).toBe(429);
  app.limiter("plan").refund("ada");
  expect(app.limiter("home").peek("ada").remaining).toBe(1);
});

describe("stored names", () => {
  async function scopesOf(rules) {
    const store = new SqliteStore(":memory:");
    onTestFinished(() => store.close());
    const consume = spyOn(store, "consume");
    const { app, send } = limitedApp({ store });
    app.get("/", { rateLimit: rules.map((rule) => ({ per: 60, ...rule })) }, ok);
    await send("/", as("ada"));
    const limits = consume.mock.calls.flatMap(([, limits]) => limits);
    return Object.fromEntries(limits.map(({ limit, name }) => [limit, name.split(":")[3]]));
  }

  test("say what a rule counts, whatever the order", async () => {
    const rules = [
      { limit: 10 },
      { limit: 11, key: byHeader },
      { limit: 12, count },
      { limit: 13, cost: 2 },
      { limit: 14, cost: () => 1 },
      { limit: 15, methods: ["post", "get"], count, key: byHeader },
      { limit: 16, strategy: "gcra" },
      { limit: 17, strategy: "gcra" },
      { limit: 18, strategy: "token-bucket" },
    ];
    for (const order of [rules, rules.toReversed()]) {
      expect(await scopesOf(order)).toEqual({
        10: "GET /",
        11: "GET /#key",
        12: "GET /#count",
        13: "GET /#cost=2",
        14: "GET /#cost",
        15: "GET /#key#count#methods=GET,HEAD,POST",
        16: "GET /#rate=16",
        17: "GET /#rate=17",
        18: "GET /",
      });
    }
  });

  test("are numbered where only the functions differ", async () => {
    const rules = [
      { limit: 1, key: byHeader },
      { limit: 2, key: () => "team" },
    ];
    expect(await scopesOf(rules)).toEqual({ 1: "GET /#key", 2: "GET /#key#2" });
  });

  test("leave out a lone rule's cost, so that two prices draw on one quota", () => {
    const options = { store: new MemoryStore(), scope: "rows" };
    new RateLimiter({ limit: 10, per: "1 day", cost: 4 }, options).consume("k");
    expect(new RateLimiter("10/day", options).peek("k").remaining).toBe(6);
  });
});

test("app.limiter() gives a real RateLimiter, for a route and for a scope", () => {
  const app = new Flasgo();
  app.get("/", { name: "home", rateLimit: { limit: 1, per: "1 minute", scope: "pages" } }, () => "");
  expect(app.limiter("home")).toBeInstanceOf(RateLimiter);
  expect(app.limiter("pages")).toBeInstanceOf(RateLimiter);
});
