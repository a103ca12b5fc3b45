import { expect, onTestFinished, test } from "bun:test";
import { SqliteStore, withRateLimit } from "flasgo-bun/ratelimit";
import { collectLogs } from "./support/stores.ts";

function serve(options, handler = (_: Request) => new Response("ok")) {
  const { logs, logger } = collectLogs();
  const server = Bun.serve({ hostname: "127.0.0.1", port: 0, fetch: withRateLimit(handler, { logger, ...options }) });
  onTestFinished(() => server.stop(true));
  const send = (path: string, init?: RequestInit) => fetch(`http://127.0.0.1:${server.port}${path}`, init);
  const passes = async (path: string, init?: RequestInit) =>
    (await Promise.all([1, 2, 3, 4].map(() => send(path, init)))).filter(({ status }) => status !== 429).length;
  return { send, passes, logs };
}

const from = (address: string) => ({ headers: { "x-forwarded-for": address } });

test("it limits any fetch handler, with the path table and the usual 429", async () => {
  const paths = [
    ["/health", false],
    ["/login", "1/minute"],
  ];
  const { send, passes } = serve({ default: "3/minute", paths });
  expect((await send("/")).headers.get("ratelimit-remaining")).toBe("2");
  expect([await passes("/other"), await passes("/%6cogin?a"), await passes("/health")]).toEqual([2, 1, 4]);
  const refused = await send("/login");
  expect([(await refused.json()).error, refused.headers.has("retry-after")]).toEqual(["too_many_requests", true]);
  expect((await send("/%6cogin/%zz")).status).toBe(400);
});

test("it believes a forwarded address only from a trusted proxy", async () => {
  const wary = serve({ default: "1/minute" });
  expect([await wary.passes("/", from("203.0.113.1")), await wary.passes("/", from("203.0.113.2"))]).toEqual([1, 0]);
  expect(wary.logs).toMatchObject([{ advice: expect.stringContaining("trustedProxies") }]);
  const { passes } = serve({ default: "1/minute", trustedProxies: 1 });
  expect([await passes("/", from("203.0.113.1")), await passes("/", from("203.0.113.2"))]).toEqual([1, 1]);
});

test("its callbacks get the standard request, and may answer with plain values", async () => {
  const { send } = serve({
    default: { limit: 0, per: 1, key: (request) => new URL(request.url).pathname },
    onLimited: (request, { rule }) => ({ isRequest: request instanceof Request, limit: rule.limit }),
  });
  const refused = await send("/");
  expect([refused.status, await refused.json()]).toEqual([429, { isRequest: true, limit: 0 }]);
});

test("a true preflight reaches the handler uncharged, even over the limit", async () => {
  const { send, passes } = serve(
    { default: "2/minute" },
    () => new Response("", { headers: { "access-control-allow-methods": "PUT" } }),
  );
  const origin = { origin: "https://a.example" };
  const asked = { "access-control-request-method": "PUT" };
  const preflight = { method: "OPTIONS", headers: { ...origin, ...asked } };
  expect([await passes("/", preflight), await passes("/")]).toEqual([4, 2]);
  const answer = await send("/", preflight);
  expect([answer.status, answer.headers.get("access-control-allow-methods")]).toEqual([200, "PUT"]);
  for (const change of [{ method: "POST" }, { headers: origin }, { headers: asked }, { body: "data" }]) {
    expect(await passes("/", { ...preflight, ...change })).toBe(0);
  }
  expect((await send("/", { ...preflight, body: new Response("chunked").body })).status).toBe(429);
});

test("wrappers on one store count apart, unless they name one scope", async () => {
  const store = new SqliteStore(":memory:");
  onTestFinished(() => store.close());
  const scopes = new Set<string>();
  const onDecision = (_, { rule }) => scopes.add(rule.scope);
  const passed = [];
  for (const scope of ["api", undefined, undefined, "api"]) {
    passed.push(await serve({ store, scope, default: "3/minute", onDecision }).passes("/"));
  }
  expect(passed).toEqual([3, 3, 3, 0]);
  expect([...scopes]).toEqual(["api", "*", "*2"]);
});

test("it makes no promise, and passes on a handler's lack of a response", () => {
  const server = { requestIP: () => ({ address: "192.0.2.1" }) };
  const upgrading = withRateLimit(() => undefined, { default: "1/minute" });
  expect(upgrading(new Request("http://localhost/"), server)).toBeUndefined();
  expect(upgrading(new Request("http://localhost/"), server).status).toBe(429);
});

test("bad options are refused", () => {
  const wrap = (options) => () => withRateLimit(() => new Response(), options);
  expect(wrap({ default: "1/minute", scope: "" })).toThrow("not empty");
  expect(wrap({})).toThrow("Give `default` or `paths`");
  expect(wrap({ default: "1/minute", trustedProxies: true })).toThrow("a number of hops");
  expect(wrap({ default: "1/minute", clientIpHeader: "via" })).toThrow("x-forwarded-for");
});

const call = (handler) => handler(new Request("http://localhost/"), { requestIP: () => ({ address: "192.0.2.1" }) });

test("a handler that throws counts as a 500", () => {
  const broken = () => {
    throw new Error("broken");
  };
  const limited = withRateLimit(broken, { default: { limit: 1, per: 60, count: (res) => res.status !== 500 } });
  expect(() => call(limited)).toThrow("broken");
  expect(() => call(limited)).toThrow("broken");
});

test("wrappers that hand out one response each write all their headers", () => {
  const shared = new Response(null, { status: 204 });
  const [few, many] = ["5/minute", "100/hour"].map((rule) => withRateLimit(() => shared, { default: rule }));
  expect([few, many, few].map((limited) => call(limited).headers.get("ratelimit-limit"))).toEqual(["5", "100", "5"]);
});
