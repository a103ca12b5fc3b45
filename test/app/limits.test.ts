import { describe, expect, test } from "bun:test";
import { Blueprint, reply } from "flasgo-bun";
import { MemoryStore } from "flasgo-bun/ratelimit";
import { as, byHeader, limitedApp, ok, quotaHeaders } from "../ratelimit/support/app.ts";
import { makeApp } from "../support/app.ts";
import { tempFolder } from "../support/tools.ts";

describe("a refusal", () => {
  test("is a 429 that skips the handler, with both header families and a wait that suffices", async () => {
    const { app, clock, send, logs } = limitedApp();
    let runs = 0;
    app.get("/", { rateLimit: "1 per 15 minutes" }, () => ({ runs: ++runs }));
    await send("/");
    clock.ms += 700;
    const refused = await send("/");
    expect([refused.status, runs]).toEqual([429, 1]);
    expect(await refused.json()).toEqual({
      error: "too_many_requests",
      detail: "Too many requests. Try again in 15 minutes.",
    });
    expect(quotaHeaders(refused)).toEqual({
      "ratelimit-limit": "1",
      "ratelimit-remaining": "0",
      "ratelimit-reset": "900",
      "x-ratelimit-limit": "1",
      "x-ratelimit-remaining": "0",
      "x-ratelimit-reset": "900",
      "retry-after": "900",
    });
    expect(logs).toMatchObject([{ event: "rate_limit", reason: "The limit of 1 per 15 minutes was exceeded." }]);
    clock.ms += 900_000;
    expect((await send("/")).status).toBe(200);
  });

  test.each([
    [{ limit: 0, per: 60 }, "Your limit for this request is 0"],
    [{ limit: 5, per: 60, cost: () => 6 }, "costs more than the whole limit of 5"],
  ])("that waiting cannot cure says so, and promises no time", async (rateLimit, detail) => {
    const { app, send } = limitedApp();
    app.get("/", { rateLimit }, ok);
    const refused = await send("/");
    expect([refused.status, refused.headers.get("retry-after")]).toEqual([429, null]);
    expect((await refused.json()).detail).toContain(detail);
  });

  test("can have a message, or an answer from the rule or the app, which is told the rule and the wait", async () => {
    const onLimited = async (req, { rule, retryAfterMs }) =>
      req.path === "/message" ? undefined : { rule, retryAfterMs };
    const { app, send } = limitedApp({ onLimited });
    app.get("/app", { rateLimit: "1/minute" }, ok);
    app.get("/rule", { rateLimit: { limit: 0, per: 1, onLimited: () => reply("busy", 503) } }, ok);
    app.get("/message", { rateLimit: { limit: 0, per: 1, message: "Closed today." } }, ok);
    await send("/app");
    const custom = await send("/app");
    expect([custom.status, custom.headers.get("retry-after")]).toEqual([429, "60"]);
    expect(await custom.json()).toEqual({
      rule: { scope: "GET /app", strategy: "sliding-window", limit: 1, per: 60 },
      retryAfterMs: 60_000,
    });
    expect((await send("/rule")).status).toBe(503);
    expect((await (await send("/message")).json()).detail).toBe("Closed today.");
  });

  test("reaches a cross-origin page, whose preflights are free", async () => {
    const origin = "https://app.example";
    const { app, send, passes } = limitedApp({ default: "2/minute" }, { cors: { origins: [origin] } });
    app.get("/", ok);
    expect(await passes("OPTIONS /", { headers: { origin, "access-control-request-method": "GET" } })).toBe(12);
    expect(await passes("/")).toBe(2);
    const { headers } = await send("/", { headers: { origin } });
    expect([headers.get("access-control-allow-origin"), headers.get("x-frame-options")]).toEqual([origin, "DENY"]);
    expect(headers.get("access-control-expose-headers")).toContain("retry-after");
  });

  test("starts a block, which more requests do not lengthen", async () => {
    const { app, clock, send, passes } = limitedApp();
    app.get("/", { rateLimit: { limit: 2, per: 1, blockFor: "10 minutes" } }, ok);
    expect(await passes("/")).toBe(2);
    clock.ms += 599_000;
    expect((await send("/")).headers.get("retry-after")).toBe("1");
    clock.ms += 1000;
    expect(await passes("/")).toBe(2);
  });
});

describe("headers", () => {
  const headersWith = async (headers, rateLimit) => {
    const { app, send } = limitedApp({ headers });
    app.get("/", { rateLimit }, ok);
    return [quotaHeaders(await send("/")), quotaHeaders(await send("/"))];
  };

  test("can be switched off, but for Retry-After", async () => {
    expect(await headersWith(false, "1/minute")).toEqual([{}, { "retry-after": "60" }]);
  });

  test("can be the IETF's and the window, for the tightest rule", async () => {
    const [first] = await headersWith(
      ["ietf", "x-ratelimit-window"],
      ["99/second", { limit: 13, per: 40, scope: 'a"é' }],
    );
    expect(first).toEqual({
      ratelimit: '"a\\"%C3%A9";r=12;t=40',
      "ratelimit-policy": '"a\\"%C3%A9";q=13;w=40',
      "x-ratelimit-window": "40",
    });
  });
});

describe("where rules apply", () => {
  test("a blueprint's and the app's add to a route's own, and false lifts them all", async () => {
    const { app, passes } = limitedApp({ default: "5/minute" }, { staticFolder: tempFolder({ "a.txt": "a" }) });
    const api = new Blueprint("/api", { rateLimit: "4/minute" });
    api.get("/plain", ok);
    api.get("/loose", { rateLimit: "9/minute" }, ok);
    api.get("/tight", { rateLimit: "3/hour" }, ok);
    api.get("/exempt", { rateLimit: false }, ok);
    app.register(api);
    app.get("/", ok);
    const expected = {
      "/": 5,
      "/api/plain": 4,
      "/api/loose": 4,
      "/api/tight": 3,
      "/api/exempt": 12,
      "/static/a.txt": 12,
    };
    for (const [path, count] of Object.entries(expected)) expect([path, await passes(path)]).toEqual([path, count]);
    expect([await passes("/missing"), await passes("/also-missing")]).toEqual([5, 0]);
  });

  test("a scope makes one quota across a blueprint, beside each route's own", async () => {
    const { app, passes } = limitedApp();
    const api = new Blueprint("/api", { rateLimit: { limit: 5, per: 60, scope: "api" } });
    api.get("/<int:id>", { rateLimit: "3/minute" }, ok);
    api.get("/b", { rateLimit: "3/minute" }, ok);
    app.register(api);
    expect([await passes("/api/1"), await passes("/api/2"), await passes("/api/b")]).toEqual([3, 0, 2]);
  });

  test("the first entry of the path table wins, however the path is spelt", async () => {
    const paths = [
      ["/api/health", false],
      [/^\/files\/.*\.zip$/g, "1/minute"],
      ["/api", "2/minute"],
    ];
    const { app, passes } = limitedApp({ default: "4/minute", paths });
    for (const path of ["/api/health", "/api/users", "/apiary", "/files/<name>"]) app.get(path, ok);
    app.mount("/api/old", () => new Response("ok"));
    const expected = { "/api/health": 12, "/%61pi/users": 2, "/apiary": 4, "/files/a.zip": 1, "/files/a.txt": 4 };
    for (const [path, count] of Object.entries(expected)) expect([path, await passes(path)]).toEqual([path, count]);
    expect([await passes("/api/old"), await passes("/api/missing")]).toEqual([2, 2]);
  });

  test("rules for different methods count apart, and GET takes in HEAD", async () => {
    const { app, passes } = limitedApp();
    const rateLimit = [
      { limit: 4, per: 60, methods: ["get"] },
      { limit: 2, per: 60, methods: ["POST"] },
    ];
    app.route("/", { methods: ["GET", "POST", "PUT"], rateLimit }, ok);
    expect([await passes("HEAD /"), await passes("/"), await passes("POST /"), await passes("PUT /")]).toEqual([
      4, 0, 2, 12,
    ]);
  });

  test("the app's strategy is for rules that name none", async () => {
    const { app, send, passes } = limitedApp({ strategy: "gcra" });
    app.get("/", { rateLimit: "6/minute" }, ok);
    expect([await passes("/"), (await send("/")).headers.get("retry-after")]).toEqual([6, "10"]);
  });
});

describe("charges", () => {
  const perAddress = { limit: 5, per: 60, strategy: "elastic-window" };
  const perUser = { limit: 2, per: "1 hour", strategy: "token-bucket", key: byHeader };
  const perTeam = { limit: 4, per: "1 day", key: async () => "team" };

  test.each([[[perAddress, perUser, perTeam]], [[perTeam, perUser, perAddress]]])(
    "a request that any limit refuses is charged to none, in any order",
    async (rateLimit) => {
      const { app, send, passes } = limitedApp();
      app.get("/", { name: "home", rateLimit }, ok);
      expect([await passes("/", as("ada")), await passes("/", as("bob")), await passes("/", as("cy"))]).toEqual([
        2, 2, 0,
      ]);
      expect((await send("/", as("ada"))).headers.get("retry-after")).toBe("86400");
      expect(app.limiter("home").peek({ address: "192.0.2.1" }).remaining).toBe(1);
      expect(app.limiter("home").peek("cy").remaining).toBe(2);
    },
  );

  test("a counter that both stages reach is charged once", async () => {
    const { app, passes } = limitedApp();
    const shared = { limit: 4, per: 60, scope: "s" };
    app.get("/", { rateLimit: [shared, { ...shared, key: () => null }] }, ok);
    expect(await passes("/")).toBe(4);
  });

  test("costs are static or computed, and a bad one changes no count", async () => {
    const { app, send, passes, logs } = limitedApp();
    const cost = async (req) => Number(req.query.get("n"));
    app.get("/static", { rateLimit: { limit: 10, per: 60, cost: 3 } }, ok);
    app.get("/", { rateLimit: ["3/minute", { limit: 10, per: 60, cost }] }, ok);
    for (const bad of ["-5", "x", "-1"]) expect((await send(`/?n=${bad}`)).status).toBe(500);
    expect(logs[0].err.message).toContain("0 or more, not -5");
    expect([await passes("/static"), await passes("/?n=4"), await passes("/?n=1")]).toEqual([3, 2, 1]);
  });

  test("count takes only failures, and parallel guesses cannot slip through", async () => {
    const { app, send, passes } = limitedApp();
    const { promise: checked, resolve } = Promise.withResolvers();
    const rateLimit = ["20/minute", { limit: 3, per: 60, count: (res) => res.status === 401 }];
    app.get("/right", { rateLimit }, ok);
    app.get("/wrong", { rateLimit }, () => checked.then(() => reply("no", 401)));
    expect(await passes("/right")).toBe(12);
    expect((await send("/right")).headers.get("ratelimit-remaining")).toBe("3");
    const guesses = Array.from({ length: 10 }, () => send("/wrong"));
    await guesses.at(-1);
    resolve();
    expect((await Promise.all(guesses)).filter(({ status }) => status === 401)).toHaveLength(3);
  });

  test("onDecision and the metrics hear of each request once, and a callback that fails is only logged", async () => {
    const heard = [];
    const onDecision = (req, { allowed, rule }) => {
      heard.push([req.path, allowed, rule.limit]);
      throw new Error("oops");
    };
    const METRICS_TOKEN = "metrics-token-0123456789abcdef0123456789";
    const { app, send, logs } = limitedApp({ onDecision }, { settings: { METRICS_TOKEN } });
    app.get("/<id>/x", { rateLimit: ["9/minute", { limit: 1, per: 60, key: () => "k" }] }, ok);
    expect([(await send("/a/x")).status, (await send("/b/x")).status]).toEqual([200, 429]);
    expect(heard).toEqual([
      ["/a/x", true, 1],
      ["/b/x", false, 1],
    ]);
    expect(logs.filter(({ message }) => message === "onDecision failed")).toHaveLength(2);
    const metrics = await send("/metrics", { headers: { authorization: `Bearer ${METRICS_TOKEN}` } });
    expect(await metrics.text()).toContain('decisions_total{route="/<id>/x",outcome="refused"} 1');
  });
});

test("the setting picks the store, so apps on one SQLite file share a route's quota", async () => {
  const root = tempFolder();
  const statuses = [];
  for (const _ of [1, 2]) {
    const { app } = makeApp({ root, settings: { RATE_LIMIT_STORE: "sqlite:limits.sqlite" } });
    app.get("/", { rateLimit: "1/minute" }, ok);
    statuses.push((await app.testClient().get("/")).status);
  }
  expect(statuses).toEqual([200, 429]);
  expect(await Bun.file(`${root}/limits.sqlite`).exists()).toBe(true);
});

test.each([
  ["5/minute", 'write { default: "100/minute" }'],
  [{ defaults: "5/minute" }, 'Did you mean "default"?'],
  [{ default: "5 a minute" }, "in the default rate limit"],
  [{ paths: [["api", "5/minute"]] }, 'starts with "/"'],
  [{ exempt: ["office"] }, "not an IP address"],
  [{ ipv6Prefix: 0 }, "from 1 to 128"],
  [{ headers: ["draft-6"] }, "ratelimit, x-ratelimit"],
  [{ store: "mongodb://x" }, '"sqlite:PATH"'],
  [{ default: { limit: 1, per: 1, group: "pro" } }, "Give the option identify"],
])("the option %j fails at start-up, with its remedy", (rateLimit, remedy) => {
  expect(() => makeApp({ rateLimit })).toThrow(remedy);
});

test("each route's limits are listed in words, without the entries of the path table that cannot reach it", async () => {
  const { app } = makeApp({ rateLimit: { paths: [["/files/big", "1/hour"]] } });
  app.get("/files/<name>", { rateLimit: { limit: 5, per: 90, strategy: "gcra" } }, ok);
  app.get("/users/<name>", ok);
  const { paths } = app.openapiSpec();
  expect(JSON.stringify(paths["/files/{name}"])).toMatch(/1 per hour on \/files\/big.*5 per 90 seconds \(gcra\)/);
  expect(paths["/users/{name}"].get.responses["429"]).toBeUndefined();
});

test("a route's bad rule fails at start-up, and names the route", () => {
  const { app } = makeApp();
  app.get("/a", { rateLimit: "5/fortnight" }, ok);
  expect(() => app.openapiSpec()).toThrow("the route GET /a");
});

test("a plan's rule cannot share a counter with a written rule that counts differently", async () => {
  const failures = { limit: 5, per: 60, scope: "login", count: () => false };
  const { app, logs } = makeApp({ rateLimit: { default: { limit: 2, per: 60, scope: "login" } } });
  app.get("/", { rateLimit: () => failures }, () => "");
  expect((await app.testClient().get("/")).status).toBe(500);
  expect(logs.at(-1).err.message).toContain("differ in `count`");
});

test("each response has its own quota headers, whatever the one before it had", async () => {
  const { app, clock, send } = limitedApp();
  app.get("/few", { rateLimit: "5/minute" }, ok);
  app.get("/many", { rateLimit: "9/minute" }, ok);
  app.get("/json", { rateLimit: "9/minute" }, () => ({}));
  app.get("/free", ok);
  const responses = [await send("/few"), await send("/many"), await send("/json"), await send("/few")];
  clock.ms += 20_000;
  responses.push(await send("/few"), await send("/free"));
  const shown = responses.map(({ headers }) =>
    ["limit", "remaining", "reset"].map((it) => headers.get(`x-ratelimit-${it}`)).join(),
  );
  expect(shown).toEqual(["5,4,60", "9,8,60", "9,8,60", "5,3,60", "5,2,40", ",,"]);
});

test.each([
  ["nothing", () => {}],
  ["a promise", async () => false],
])("a count function that returns %s is logged, and the request counts", async (_, count) => {
  const { app, passes, logs } = limitedApp();
  app.get("/", { rateLimit: { limit: 2, per: 60, count } }, ok);
  expect(await passes("/")).toBe(2);
  expect(logs.find(({ err }) => err).err.message).toContain("must return true or false");
});

test("a rule's onLimited that returns nothing leaves the answer to the app's", async () => {
  const { app, send } = limitedApp({ onLimited: () => "the app's" });
  app.get("/", { rateLimit: { limit: 0, per: 60, onLimited() {} } }, ok);
  expect(await (await send("/")).text()).toBe("the app's");
});

test("listing a route's methods in another order keeps its count", async () => {
  const store = new MemoryStore();
  const [before, after] = [
    ["GET", "POST"],
    ["POST", "GET"],
  ].map((methods) => {
    const limited = limitedApp({ store });
    limited.app.route("/", { methods, rateLimit: "3/day" }, ok);
    return limited;
  });
  expect([await before.passes("/"), await after.passes("/")]).toEqual([3, 0]);
});

test.each([
  ["fallback", 200],
  ["deny", 503],
])("under %s, a memory store that fails gives %d", async (onStoreError, status) => {
  const now = () => {
    throw new Error("no clock");
  };
  const { app, send } = limitedApp({ store: new MemoryStore({ now }), onStoreError });
  app.get("/", { rateLimit: "5/minute" }, ok);
  expect((await send("/")).status).toBe(status);
});
