import { expect, test } from "bun:test";
import { Blueprint, redirect, setCookie } from "flasgo-bun";
import { makeApp, serve } from "../support/app.ts";
import { openBrowser } from "../support/browser.ts";
import { lacks } from "../support/tools.ts";

const FRIEND = "https://app.example";

function corsApp(cors = { origins: [FRIEND], credentials: true, exposeHeaders: ["x-total"] }) {
  const { app } = makeApp({ cors });
  app.registerAuthBackend("key", {
    ambient: false,
    authenticate: (req) => req.headers.get("x-api-key") === "k" && { id: 1 },
  });
  app.get("/items", { rateLimit: "1/minute" }, () => []);
  app.put("/items", { authorize: { backend: "key" } }, () => "put");
  app.delete("/items", { cors: false }, () => "");
  app.post("/form", () => "");
  app.get("/bug", () => JSON.parse(""));
  app.get("/away", () => [setCookie("a", "1"), setCookie("b", "2")] && redirect("/"));
  const open = new Blueprint("/open", { cors: { origins: "*", allowHeaders: ["x-a"], maxAge: 5 } });
  open.get("/", () => "");
  app.register(open);
  return app;
}

const corsHeaders = (response: Response) =>
  Object.fromEntries([...response.headers].filter(([name]) => /^(access-control|vary)/.test(name)));
const preflight = (client, path: string, method: string, origin = FRIEND) =>
  client.options(path, {
    headers: { origin, "access-control-request-method": method, "access-control-request-headers": "x-api-key" },
  });

test("CORS is off by default", async () => {
  const { app } = makeApp();
  app.get("/", () => "");
  expect(corsHeaders(await app.testClient().get("/", { headers: { origin: FRIEND } }))).toEqual({});
  expect(corsHeaders(await preflight(app.testClient(), "/", "GET"))).toEqual({});
});

test("a preflight lists the methods that are registered and shared", async () => {
  const client = corsApp().testClient();
  const response = await preflight(client, "/items", "PUT");
  expect(response.status).toBe(204);
  expect(corsHeaders(response)).toEqual({
    "access-control-allow-origin": FRIEND,
    "access-control-allow-credentials": "true",
    "access-control-allow-methods": "GET, HEAD, PUT",
    "access-control-allow-headers": "x-api-key",
    "access-control-max-age": "600",
    vary: "Access-Control-Request-Method, Access-Control-Request-Headers, Origin",
  });
  expect((await preflight(client, "/items", "PATCH")).headers.get("access-control-allow-methods")).toBe(
    "GET, HEAD, PUT",
  );
  expect((await preflight(client, "/items", "DELETE")).headers.has("access-control-allow-origin")).toBe(false);
  expect(corsHeaders(await preflight(client, "/open/", "GET"))).toMatchObject({
    "access-control-allow-origin": "*",
    "access-control-allow-headers": "x-a",
    "access-control-max-age": "5",
  });
});

test.each(["https://app.example.evil.example", "http://app.example", "https://app.example:444", "null"])(
  "the origin %s gets only Vary",
  async (origin) => {
    const client = corsApp().testClient();
    expect(corsHeaders(await client.get("/items", { headers: { origin } }))).toEqual({ vary: "Origin" });
    expect(Object.keys(corsHeaders(await preflight(client, "/items", "PUT", origin)))).toEqual(["vary"]);
  },
);

test("a 405 or a redirect to the final slash has the policy of the routes that it is about", async () => {
  const client = corsApp().testClient();
  const responses = [await client.get("/open"), await client.put("/open/")];
  expect(responses.map((response) => [response.status, response.headers.get("access-control-allow-origin")])).toEqual([
    [308, "*"],
    [405, "*"],
  ]);
});

test("preflights are free, and a 429 can be read across origins", async () => {
  const client = corsApp().testClient();
  const get = () => client.get("/items", { headers: { origin: FRIEND } });
  await preflight(client, "/items", "GET");
  expect((await get()).status).toBe(200);
  const { status, headers } = await get();
  expect([status, headers.get("access-control-allow-origin"), headers.get("x-frame-options")]).toEqual([
    429,
    FRIEND,
    "DENY",
  ]);
  expect(headers.get("access-control-expose-headers").split(", ")).toContainValues([
    "x-total",
    "retry-after",
    "ratelimit-reset",
  ]);
  expect((await preflight(client, "/items", "GET")).status).toBe(204);
});

test("errors and redirects are shared too, and CORS does not lift the CSRF check", async () => {
  const client = corsApp().testClient();
  const options = { headers: { origin: FRIEND } };
  const responses = [
    await client.get("/bug", options),
    await client.get("/missing", options),
    await client.put("/items", options),
    await client.post("/form", options),
    await client.get("/away", options),
  ];
  expect(responses.map((response) => [response.status, response.headers.get("access-control-allow-origin")])).toEqual(
    [500, 404, 401, 403, 302].map((status) => [status, FRIEND]),
  );
  expect(responses.at(-1).headers.getSetCookie()).toHaveLength(2);
});

test.each([
  [{ origins: "*", credentials: true }, "List the origins"],
  [{ origins: ["*"], credentials: true }, "List the origins"],
  [{ origins: ["https://app.example/path"] }, "no path"],
  [{ origins: ["null"] }, "not an origin"],
  [{ origins: FRIEND }, "a list"],
  [{ origins: [FRIEND], credentials: "false" }, "must be true or false"],
  [{ origins: [FRIEND], allowHeaders: "content-type" }, "must be lists"],
  [{ origins: [FRIEND], exposeHeaders: "x-total" }, "must be lists"],
  [{ origins: ["https://*.com"] }, "anyone can have a site"],
  [{ origins: ["https://shop-*.example"] }, "is not an origin"],
  [{ origins: ["*.shop.example"] }, "is not an origin"],
  [{ origin: [FRIEND] }, 'Did you mean "origins"?'],
])("%j is refused at start-up", (cors, remedy) => {
  expect(() => corsApp(cors).fetch(new Request("http://localhost/"))).toThrow(remedy);
});

test.each([
  ["https://eu.shop.example", true],
  ["https://pr-7.preview.shop.example", true],
  ["http://a.localhost:5173", true],
  ["https://shop.example", false],
  ["http://eu.shop.example", false],
  ["https://eu.shop.example:8443", false],
  ["https://myshop.example", false],
  ["https://eu.shop.example.other.example", false],
  ["https://other.example/.shop.example", false],
  ["null", false],
])("a subdomain pattern admits %s: %p", async (origin, isAdmitted) => {
  const origins = ["https://*.Shop.example", "http://*.localhost:5173"];
  const client = corsApp({ origins, credentials: true }).testClient();
  for (const response of [
    await preflight(client, "/items", "PUT", origin),
    await client.get("/items", { headers: { origin } }),
  ]) {
    expect(response.headers.get("access-control-allow-origin")).toBe(isAdmitted ? origin : null);
    expect(response.headers.get("vary")).toContain("Origin");
  }
});

test.skipIf(lacks("chromium"))(
  "a browser lets the listed origin through, and no other",
  async () => {
    const { app: pages } = makeApp({ settings: { SECURITY_HEADERS: { "content-security-policy": null } } });
    pages.get("/", () => "");
    const { port } = await serve(pages);
    const api = await serve(corsApp({ origins: [`http://localhost:${port}`] }));
    const view = openBrowser();
    const call = `fetch("${api.url}/items", { method: "PUT", headers: { "x-api-key": "k" } }).then((r) => r.text(), () => "blocked")`;
    for (const [host, outcome] of [
      ["localhost", "put"],
      ["127.0.0.1", "blocked"],
    ]) {
      await view.navigate(`http://${host}:${port}/`);
      expect(await view.evaluate(call)).toBe(outcome);
    }
  },
  60_000,
);
