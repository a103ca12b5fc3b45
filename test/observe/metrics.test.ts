import { expect, test } from "bun:test";
import { makeApp } from "../support/app.ts";
import { lacks } from "../support/tools.ts";

const METRICS_TOKEN = "m".repeat(32);
const asScraper = (token = METRICS_TOKEN) => ({ headers: { authorization: `Bearer ${token}`, host: "10.0.0.5:8000" } });

async function scrapeAfterTraffic() {
  const { app } = makeApp({ settings: { METRICS_TOKEN } });
  app.get("/users/<int:id>", { rateLimit: "2/minute" }, () => "");
  app.get('/say"hi"', () => "");
  const client = app.testClient();
  for (const path of ["/users/1", "/users/2", "/users/3", "/say%22hi%22", "/chosen-by-client%0A"])
    await client.get(path);
  await client.request("PROPFIND", "/x");
  return (await client.get("/metrics", asScraper())).text();
}

test("metrics are off by default, and behind their token", async () => {
  expect((await makeApp().app.testClient().get("/metrics")).status).toBe(404);
  const client = makeApp({ settings: { METRICS_TOKEN } }).app.testClient();
  const responses = [
    await client.get("/metrics"),
    await client.get("/metrics", asScraper("x".repeat(32))),
    await client.get("/metrics", asScraper()),
  ];
  expect(responses.map((response) => response.status)).toEqual([401, 401, 200]);
});

test("requests, durations and decisions are counted by route pattern, never by a client's text", async () => {
  const text = await scrapeAfterTraffic();
  expect(text.split("\n")).toContainValues([
    'flasgo_http_requests_total{method="GET",route="/users/<int:id>",status="200"} 2',
    'flasgo_http_requests_total{method="GET",route="/users/<int:id>",status="429"} 1',
    'flasgo_http_requests_total{method="GET",route="/say\\"hi\\"",status="200"} 1',
    'flasgo_http_requests_total{method="other",route="unmatched",status="404"} 1',
    'flasgo_http_request_duration_seconds_bucket{method="GET",route="/users/<int:id>",le="+Inf"} 3',
    'flasgo_ratelimit_decisions_total{route="/users/<int:id>",outcome="allowed"} 2',
    'flasgo_ratelimit_decisions_total{route="/users/<int:id>",outcome="refused"} 1',
    "flasgo_ratelimit_store_up 1",
  ]);
  expect(text).not.toContain("chosen-by-client");
});

test("requests in flight and open sockets are counted while they last, however they end", async () => {
  const { app } = makeApp({ settings: { METRICS_TOKEN } });
  const [begun, failure] = [Promise.withResolvers(), Promise.withResolvers()];
  app.get("/slow", () => begun.resolve() ?? failure.promise);
  app.ws("/ws", { message: () => JSON.parse("") });
  const client = app.testClient();
  const levels = async () =>
    (await (await client.get("/metrics", asScraper())).text()).match(/(?<=^flasgo_\w+_(?:flight|open) )\d+/gm);
  const [slow, socket] = [client.get("/slow"), await client.ws("/ws")];
  await begun.promise;
  expect(await levels()).toEqual(["2", "1"]);
  failure.reject(new Error("no"));
  socket.send("");
  await Promise.all([slow, socket.closed]);
  expect(await levels()).toEqual(["1", "0"]);
});

test.skipIf(lacks("promtool"))(
  "promtool accepts the format",
  async () => {
    const check = Bun.spawnSync(["promtool", "check", "metrics"], { stdin: Buffer.from(await scrapeAfterTraffic()) });
    expect([check.exitCode, check.stderr.toString()]).toEqual([0, ""]);
  },
  30_000,
);
