import { expect, test } from "bun:test";
import { MemoryStore, RateLimiter, SqliteStore, type Store } from "flasgo-bun/ratelimit";
import { eventually } from "../support/tools.ts";
import { collectLogs, fakeClock } from "./support/stores.ts";

function setUp(rules, options = {}) {
  const clock = fakeClock();
  return { clock, limiter: new RateLimiter(rules, { store: new MemoryStore({ now: clock.now }), ...options }) };
}

/** A custom store, which answers with promises and can be told to fail. */
function flakyStore() {
  const inner = new MemoryStore();
  const state = { isUp: true, calls: 0 };
  const method =
    (name: string) =>
    async (...args: unknown[]) => {
      state.calls++;
      if (!state.isUp) throw new Error("no route to the store");
      return inner[name](...args);
    };
  const methods = Object.fromEntries(["consume", "peek", "refund", "reset", "close"].map((it) => [it, method(it)]));
  return { state, store: { isAsync: true, ...methods } as Store };
}

test("it answers at once, with the wait and what is left", () => {
  const { clock, limiter } = setUp("2/minute");
  expect(limiter.peek("k")).toEqual({ allowed: true, limit: 2, remaining: 2, resetMs: 0, retryAfterMs: 0 });
  expect(limiter.consume("k")).toEqual({ allowed: true, limit: 2, remaining: 1, resetMs: 60_000, retryAfterMs: 0 });
  clock.ms += 10_000;
  limiter.consume("k");
  expect(limiter.peek("k")).toEqual({ allowed: false, limit: 2, remaining: 0, resetMs: 50_000, retryAfterMs: 50_000 });
});

test("a token bucket has a rate and a capacity", () => {
  const { clock, limiter } = setUp({ limit: 2, per: 1, strategy: "token-bucket", burst: 10 });
  expect(limiter.consume("k", 10).allowed).toBe(true);
  expect(limiter.peek("k", 3).retryAfterMs).toBe(1500);
  clock.ms += 60_000;
  expect(limiter.peek("k").remaining).toBe(10);
});

test.each([-1, Number.NaN, Infinity, "2", null])("the cost %p throws and changes no count", (cost) => {
  const { limiter } = setUp("2/minute");
  limiter.consume("k");
  for (const method of ["consume", "peek", "refund"]) expect(() => limiter[method]("k", cost)).toThrow("0 or more");
  expect(limiter.peek("k").remaining).toBe(1);
});

test("a rule's own cost is the default, and fractions round up", () => {
  const { limiter } = setUp({ limit: 10, per: 60, cost: 4 });
  expect([limiter.consume("k").remaining, limiter.consume("k", 0.2).remaining]).toEqual([6, 5]);
});

test("Infinity lifts the limit", () => {
  expect(setUp({ limit: Infinity, per: 1 }).limiter.consume("k", 1e12)).toMatchObject({
    allowed: true,
    limit: Infinity,
  });
});

test("rules with one window charge their counter once, and the stricter wins", () => {
  for (const rules of ["2/minute; 3/minute", "3/minute; 2/minute"]) {
    const { limiter } = setUp(rules);
    expect([1, 2, 3].map(() => limiter.consume("k").allowed)).toEqual([true, true, false]);
  }
});

test("limiters without scopes share nothing, and a shared store demands a scope", () => {
  const store = new MemoryStore();
  new RateLimiter("1/minute", { store }).consume("k");
  expect(new RateLimiter("1/minute", { store }).consume("k").allowed).toBe(true);
  expect(() => new RateLimiter("1/minute", { store: new SqliteStore(":memory:") })).toThrow("needs a scope");
});

test("a missing key is an error, and resets nobody", () => {
  const { limiter } = setUp("1/minute");
  limiter.consume("k");
  expect(() => limiter.reset(undefined)).toThrow("must be a string");
  expect(() => limiter.consume(Number.NaN)).toThrow("must be a string");
  expect(limiter.peek("k").allowed).toBe(false);
});

test("a bad update leaves the rules as they were", () => {
  const { limiter } = setUp("1/minute");
  expect(() => limiter.update(["9/minute", "often"])).toThrow("is not a rate limit");
  expect(limiter.peek("k").limit).toBe(1);
});

test("statistics cover each key and the total, over a window, and are off unless asked for", () => {
  const { clock, limiter } = setUp("2/minute", { stats: "1 hour" });
  for (const key of "aaab") limiter.consume(key);
  limiter.peek("a");
  clock.ms += 1_800_000;
  limiter.consume("b");
  expect([limiter.stats("a"), limiter.stats()]).toEqual([
    { allowed: 2, refused: 1 },
    { allowed: 4, refused: 1 },
  ]);
  clock.ms += 1_800_000;
  expect(limiter.stats()).toEqual({ allowed: 1, refused: 0 });
  expect(() => setUp("2/minute").limiter.stats()).toThrow('stats: "1 hour"');
});

test("onDecision hears each decision", () => {
  const heard = [];
  const { limiter } = setUp("1/minute", { onDecision: (key, { allowed }) => heard.push(`${key} ${allowed}`) });
  limiter.consume("k");
  limiter.peek("k");
  limiter.consume("k");
  expect(heard).toEqual(["k true", "k false"]);
});

test("an asynchronous store's limiter always gives promises, and leaves a failed store alone until it is back", async () => {
  const { state, store } = flakyStore();
  const { logs, logger } = collectLogs();
  const limiter = new RateLimiter("2/minute", { store, scope: "s", logger });
  await limiter.consume("k", 2);
  await expect(limiter.consume("k", -1)).rejects.toThrow("0 or more");

  state.isUp = false;
  await limiter.consume("k");
  const { calls } = state;
  const during = [limiter.consume("k"), limiter.consume("k"), limiter.reset("k")];
  expect(state.calls).toBe(calls);
  expect(during.every((answer) => answer instanceof Promise)).toBe(true);
  expect(await Promise.all(during)).toMatchObject([{ allowed: true }, { allowed: false }, false]);

  state.isUp = true;
  await eventually(() => logs.length === 2);
  expect(logs).toMatchObject([{ level: "error", reason: "no route to the store" }, { level: "info" }]);
  expect((await limiter.consume("k")).allowed).toBe(false);
});

test("failing open still refuses what could never pass", async () => {
  const { state, store } = flakyStore();
  const limiter = new RateLimiter("1/minute", {
    store,
    scope: "s",
    onStoreError: "allow",
    logger: collectLogs().logger,
  });
  state.isUp = false;
  const answers = await Promise.all([1, 1, 2].map((cost) => limiter.consume("k", cost)));
  expect(answers.map(({ allowed }) => allowed)).toEqual([true, true, false]);
});

test("a store or a policy that is not one is refused", () => {
  expect(() => new RateLimiter("1/minute", { store: new Map() })).toThrow("needs isAsync, consume");
  expect(() => new RateLimiter("1/minute", { onStoreError: "open" })).toThrow('"fallback", "allow" or "deny"');
});
