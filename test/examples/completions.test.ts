import { expect, onTestFinished, test } from "bun:test";
import app from "../../examples/api/app.ts";
import { eventually } from "../support/tools.ts";

/** Completes a prompt of three words, as the holder of an API key. */
async function completerWith(apiKey: string) {
  onTestFinished(() => app.resetLimits());
  const client = app.testClient();
  const { token } = await (await client.post("/tokens", { json: { apiKey }, csrf: false })).json();
  const headers = { authorization: `Bearer ${token}` };
  return (maxTokens: number) =>
    client.post("/completions", { json: { prompt: "one two three", maxTokens }, csrf: false, headers });
}

test("a completion is charged its true tokens, and a debt lasts until the month ends", async () => {
  const complete = await completerWith("demo-free");
  const events = await (await complete(4)).text();
  expect([...events.matchAll(/^data: (.*)/gm)].map(([, data]) => data)).toEqual([
    ...["one", "two", "three", "one"],
    '{"tokens":7,"remaining":193}',
  ]);
  expect(await (await complete(250)).text()).toContain('{"tokens":253,"remaining":0}');

  const refused = await complete(1);
  const today = new Date();
  const monthLeft = (Date.UTC(today.getUTCFullYear(), today.getUTCMonth() + 1) - today.getTime()) / 1000;
  expect(refused.status).toBe(429);
  expect(Number(refused.headers.get("retry-after"))).toBeWithin(monthLeft, monthLeft + 30);
}, 30_000);

test("two run at once, and a client that leaves pays for what was made", async () => {
  const complete = await completerWith("demo-paid");
  const running = [await complete(500), await complete(500)];
  expect([...running, await complete(1)].map(({ status }) => status)).toEqual([200, 200, 429]);
  for (const { body } of running) {
    const reader = body.getReader();
    for (let text = ""; !text.includes("data:"); ) text += Buffer.from((await reader.read()).value);
    await reader.cancel();
  }
  // Each was charged an estimate of 50, and has made a word or a few.
  await eventually(() => app.limiter("tokens").peek("paid-account").remaining > 1_000_000 - 50);
  expect(await (await complete(1)).text()).toContain('"tokens":4');
}, 30_000);
