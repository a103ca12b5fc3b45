import { expect, test } from "bun:test";
import { limitStream, MemoryStore, RateLimiter } from "flasgo-bun/ratelimit";
import { as, byHeader, limitedApp } from "./support/app.ts";
import { fakeClock } from "./support/stores.ts";

const FILE = Uint8Array.from({ length: 300_000 }, (_, index) => index % 251);

/** A limiter whose clock jumps over each wait that it asks for, so that only a millisecond really passes. */
function hasty(rules) {
  const clock = fakeClock(0);
  const limiter = new RateLimiter(rules, { store: new MemoryStore({ now: clock.now }) });
  let owed = { cost: 0, ms: 0 };
  const consume = (key, cost) => {
    if (cost === owed.cost) clock.ms += owed.ms;
    const decision = limiter.consume(key, cost);
    const mustWait = !decision.allowed && decision.retryAfterMs !== Infinity;
    owed = { cost, ms: mustWait ? decision.retryAfterMs : 0 };
    return mustWait ? { ...decision, retryAfterMs: 1 } : decision;
  };
  return { clock, consume };
}

test.each(["token-bucket", "sliding-window", "fixed-window"])(
  "each tier gets its bytes at its speed: %s",
  async (strategy) => {
    const tiers = {
      free: hasty({ limit: 10_000, per: 1, strategy }),
      pro: hasty({ limit: 100_000, per: 1, strategy }),
    };
    const { app, send } = limitedApp();
    app.get("/", (req) => limitStream(new Blob([FILE]), tiers[byHeader(req)], "ada"));
    for (const tier of ["free", "pro"]) expect(await (await send("/", as(tier))).bytes()).toEqual(FILE);
    expect(tiers.free.clock.ms).toBeWithin(29_000, 33_000);
    expect(tiers.pro.clock.ms).toBeWithin(2000, 3001);
  },
);

test("nothing is charged until the body is read, and leaving ends the wait and the source", async () => {
  const limiter = new RateLimiter("10/day");
  let reason: unknown;
  const source = new ReadableStream({
    pull: (controller) => controller.enqueue(new Uint8Array(10)),
    cancel(why) {
      reason = why;
    },
  });
  const reader = limitStream(source, limiter, "k").getReader();
  await new Promise(setImmediate);
  expect(limiter.peek("k").remaining).toBe(10);
  await reader.read();
  const waiting = reader.read();
  await new Promise(setImmediate);
  await reader.cancel("left");
  expect([(await waiting).done, reason]).toEqual([true, "left"]);
});

test("a limit of 0 fails the stream rather than hang", async () => {
  const stream = limitStream(new Blob(["a"]), new RateLimiter("0/second"), "k");
  await expect(stream.getReader().read()).rejects.toThrow("can never be sent");
});
