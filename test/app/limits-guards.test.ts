import { heapStats } from "bun:jsc";
import { describe, expect, test } from "bun:test";
import { abort, Blueprint, bearerTokenBackend, redirect, reply } from "flasgo-bun";
import { RateLimiter, withRateLimit } from "flasgo-bun/ratelimit";
import { as, byHeader, limitedApp, ok } from "../ratelimit/support/app.ts";

describe("a limit on failures", () => {
  const failures = { limit: 5, per: "15 minutes", count: (res) => res.status === 401 };
  const toLogin = (res) => (res.status === 401 ? redirect("/login") : res);
  const rewrites = {
    "an error handler": (app) => app.errorHandler(401, () => redirect("/login")),
    "a handler for every error": (app) => app.errorHandler(Error, () => reply("Sorry", 200)),
    "an afterRequest hook": (app) => app.afterRequest((_, res) => (res.status === 401 ? new Response("no") : res)),
    middleware: (app) => app.use(async (_, next) => toLogin(await next())),
    "a hook that fails": (app) => app.afterRequest((_, res) => void (res.status === 401 && abort(400))),
  };
  const failings = { thrown: () => abort(401), returned: async () => new Response("no", { status: 401 }) };

  describe.each(Object.entries(failings))("that are %s", (_, fail) => {
    test.each(Object.entries(rewrites))("holds beside %s, and successes stay free", async (_, rewrite) => {
      const { app, send } = limitedApp();
      const runs = { right: 0, wrong: 0 };
      rewrite(app);
      app.get("/<guess>", { rateLimit: failures }, ({ params }) => {
        runs[params.guess]++;
        return params.guess === "right" ? "in" : fail();
      });
      for (const guess of ["right", "wrong"]) for (let count = 0; count < 12; count++) await send(`/${guess}`);
      expect(runs).toEqual({ right: 12, wrong: 5 });
    });
  });

  test("counts a failure that only a rewrite shows, or that a route's middleware hides", async () => {
    class WrongPassword extends Error {}
    const { app, passes } = limitedApp();
    app.errorHandler(WrongPassword, () => reply("no", 401));
    const wrong = () => Promise.reject(new WrongPassword());
    app.get("/class", { rateLimit: failures }, wrong);
    app.get("/use", { rateLimit: failures, use: [async (_, next) => toLogin(await next())] }, wrong);
    app.get("/no-bug", { rateLimit: { ...failures, count: (res) => res.status >= 500 } }, wrong);
    expect([await passes("/class"), await passes("/use"), await passes("/no-bug")]).toEqual([5, 5, 12]);
  });

  test("counts by a header that a hook then removes", async () => {
    const { app, passes } = limitedApp();
    app.afterRequest((_, res) => res.headers.delete("x-failed"));
    const rateLimit = { ...failures, count: (res) => res.headers.has("x-failed") };
    app.get("/", { rateLimit }, () => reply("no", 200, { "x-failed": "1" }));
    expect(await passes("/")).toBe(5);
  });
});

describe("anonymous requests that are turned away", () => {
  const identify = (req) => ({ key: req.user.data.team.id });
  const bearer = { headers: { authorization: "Bearer ada" } };
  function guardedApp(rateLimit) {
    const limited = limitedApp(rateLimit);
    const validate = (id) => ({ id, data: { team: { id: 7 } } });
    limited.app.registerAuthBackend("default", bearerTokenBackend(validate));
    return limited;
  }

  test.each([
    ["identify", { identify, default: "5/minute" }],
    ["a key", { default: { limit: 5, per: 60, key: (req) => req.user.data.team.id } }],
    ["a plan", { identify, default: () => "5/minute" }],
  ])("are counted by address under %s, apart from the users there", async (_, rateLimit) => {
    const { app, send, passes } = guardedApp(rateLimit);
    app.errorHandler(401, () => redirect("/login"));
    app.get("/", { authorize: true }, ok);
    expect((await send("/")).status).toBe(302);
    expect([await passes("/"), await passes("/", { from: "192.0.2.2" }), await passes("/", bearer)]).toEqual([4, 5, 5]);
  });

  test("are counted if a hook or middleware does it, but a page that one serves is not", async () => {
    const { app, passes } = guardedApp({ identify, default: "5/minute" });
    app.beforeRequest((req) => (req.path === "/hook" ? abort(403) : req.path === "/cached" ? "page" : undefined));
    const group = new Blueprint("/group");
    group.use(() => reply("no", 401));
    group.mount("/mounted", () => new Response("ok"));
    app.register(group);
    for (const path of ["/hook", "/cached"]) app.get(path, ok);
    expect([await passes("/hook"), await passes("/group/mounted/a"), await passes("/cached")]).toEqual([5, 5, 12]);
  });

  test("are still told to log in where a plan needs a user, or a rule admits nothing", async () => {
    const { app, send } = guardedApp({ identify });
    app.get("/plan", { authorize: true, rateLimit: (req) => req.user.data.team.rules }, ok);
    app.get("/closed", { authorize: true, rateLimit: ["0/day", { limit: 5, per: 60, cost: 9 }] }, ok);
    expect([(await send("/plan")).status, (await send("/closed")).status]).toEqual([401, 401]);
  });
});

describe("a key", () => {
  const passesFrom = async (rateLimit, inits) => {
    const { app, passes } = limitedApp(rateLimit);
    app.get("/", ok);
    const counts = [];
    for (const init of inits) counts.push(await passes("/", init));
    return counts;
  };
  const keyed = (key) => ({ default: { limit: 2, per: 60, key } });
  const neighbours = ["2001:db8::1", "2001:db8::2", "2001:db8:1::1"];

  test.each([
    ["is", keyed((req) => req.user.id || req.clientIp)],
    ["starts with", keyed((req) => `${req.clientIp}:ada`)],
    ["ends with", keyed((req) => `login:${req.clientIp}`)],
    ["identify makes of", { identify: (req) => ({ key: req.clientIp }), default: "2/minute" }],
  ])("that %s an IPv6 client's address counts its network", async (_, rateLimit) => {
    const inits = neighbours.map((from) => ({ from }));
    expect(await passesFrom(rateLimit, inits)).toEqual([2, 0, 2]);
    expect(await passesFrom({ ...rateLimit, ipv6Prefix: 128 }, inits)).toEqual([2, 2, 2]);
  });

  test("that is an address from a header is grouped, and a device's id is not", async () => {
    expect(await passesFrom(keyed(byHeader), neighbours.map(as))).toEqual([2, 0, 2]);
    const devices = ["00:1a:2b:ff:fe:3c:4d:5e", "00:1a:2b:ff:fe:3c:4d:5f", "a::b", "a::c"];
    expect(await passesFrom(keyed(byHeader), devices.map(as))).toEqual([2, 2, 2, 2]);
  });

  test("with the client's address in it is reset by the same text", async () => {
    const { app, send, passes } = limitedApp();
    const key = (req) => `${req.clientIp}:ada`;
    app.get("/", { name: "home", rateLimit: { limit: 2, per: 60, key } }, ok);
    app.get("/pardon", (req) => ({ done: app.limiter("home").reset(key(req)) }));
    const init = { from: "2001:db8::1" };
    await passes("/", init);
    await send("/pardon", init);
    expect(await passes("/", init)).toBe(2);
  });

  test("can be a bigint, which is the same as its digits", async () => {
    const { app, passes } = limitedApp();
    app.get("/", { name: "home", rateLimit: { limit: 2, per: 60, key: () => 2n ** 63n } }, ok);
    await passes("/");
    expect([2n ** 63n, "9223372036854775808", 1n].map((key) => app.limiter("home").peek(key).remaining)).toEqual([
      0, 0, 2,
    ]);
  });

  test("does not keep alive the text that it was cut from", () => {
    const limiter = new RateLimiter("1/hour", { stats: "1 hour" });
    const held = () => {
      Bun.gc(true);
      return heapStats().extraMemorySize;
    };
    const before = held();
    for (let count = 0; count < 100; count++) {
      limiter.consume(Buffer.alloc(1e6, `user${count}@example.com `).toString().slice(0, 40));
    }
    expect(held() - before).toBeLessThan(30e6);
    expect(limiter.stats().allowed).toBe(100);
  });
});

describe("an update of several rules", () => {
  function updated(rateLimit, update) {
    const limited = limitedApp();
    limited.app.get("/", { name: "home", rateLimit }, ok);
    limited.app.limiter("home").update(update);
    return limited;
  }
  const rule = (limit, per, options = {}) => ({ limit, per, key: byHeader, ...options });

  test.each([
    ["two that share it", [rule(1, 1), rule(5, 60)]],
    ["one", rule(1, "1 hour")],
  ])("keeps the key of %s", async (_, rateLimit) => {
    const { passes } = updated(rateLimit, "2/second; 10/minute");
    const moved = { ...as("ada"), from: "192.0.2.2" };
    expect([await passes("/", as("ada")), await passes("/", moved), await passes("/", as("bo"))]).toEqual([2, 0, 2]);
  });

  test("keeps a shared cost and block", async () => {
    const options = { cost: () => 3, blockFor: "1 hour" };
    const { passes, send } = updated([rule(1, 1, options), rule(5, 60, options)], "9/second; 99/minute");
    expect([await passes("/"), (await send("/")).headers.get("retry-after")]).toEqual([3, "3600"]);
  });

  test("goes by the window where keys differ, and is an error where that does not tell", async () => {
    const mixed = ["9/second", rule(5, 60)];
    const { passes } = updated(mixed, "3/second; 2/minute");
    expect([await passes("/", as("ada")), await passes("/", as("bo"))]).toEqual([2, 1]);
    expect(() => updated(mixed, "3/hour")).toThrow("with `key: undefined` to count addresses");
    expect(await updated(mixed, { limit: 3, per: "1 hour", key: undefined }).passes("/")).toBe(3);
  });
});

test.each([
  [429, () => Response.json({ wait: true })],
  [429, async () => reply(new Response("wait"), undefined, { "x-a": "1" })],
  [200, () => reply({ wait: true }, 200)],
  [200, () => reply(new Response("wait"), 200)],
  [202, () => new Response(null, { status: 202 })],
  [302, () => Response.redirect("http://localhost/wait")],
])("onLimited's answer has the status %d, in an app and in withRateLimit", async (status, onLimited) => {
  const options = { default: "0/minute", onLimited };
  const wrapped = withRateLimit(() => new Response("ok"), options);
  const answers = [limitedApp(options).send("/"), wrapped(new Request("http://localhost/"), { requestIP: () => null })];
  expect((await Promise.all(answers)).map((it) => it.status)).toEqual([status, status]);
});

test("a Response from onIdentifyError is a 401", async () => {
  const identify = () => Promise.reject(new Error("no account"));
  const { send } = limitedApp({ identify, onIdentifyError: () => Response.json({}), default: "5/minute" });
  expect((await send("/")).status).toBe(401);
});

test("rules can be spelt as for Flask-Limiter", async () => {
  for (const text of ["200 per day, 3 per hour", "3/hour|200/day"]) {
    const { app, passes } = limitedApp({ store: "memory://", default: text });
    app.get("/", ok);
    expect(await passes("/")).toBe(3);
  }
  expect(() => new RateLimiter("1,000/minute")).toThrow("is not a rate limit");
});
