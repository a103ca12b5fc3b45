import { describe, expect, test } from "bun:test";
import {
  abort,
  allowAny,
  bearerTokenBackend,
  extractBearerToken,
  hasScope,
  isAuthenticated,
  login,
  logout,
  sessionBackend,
} from "flasgo-bun";
import { makeApp } from "../support/app.ts";

const USERS = { ada: { id: "ada", scopes: ["admin"] }, bob: { id: "bob" } };

function authApp(backend = bearerTokenBackend((token) => USERS[token]), settings = {}) {
  const { app, logs } = makeApp({ settings });
  app.registerAuthBackend("default", backend);
  app.get("/public", (req) => req.user);
  app.get("/private", { authorize: true }, (req) => req.user.id);
  app.get("/admin", { authorize: { require: [isAuthenticated, hasScope("admin")] } }, () => "");
  app.get("/any", { authorize: { require: [allowAny] } }, () => "");
  const get = (path: string, token?: string, clientIp = "127.0.0.1") =>
    app.testClient({ clientIp }).get(path, { headers: token ? { authorization: `Bearer ${token}` } : {} });
  const status = async (...request: Parameters<typeof get>) => (await get(...request)).status;
  return { app, logs, get, status };
}

test("anonymous is 401 with the challenge, and a missing permission is 403", async () => {
  const { get, status, logs } = authApp();
  expect((await get("/private")).headers.get("www-authenticate")).toBe("Bearer");
  expect([
    await status("/admin", "hunter2"),
    await status("/admin", "bob"),
    await status("/admin", "ada"),
    await status("/any"),
  ]).toEqual([401, 403, 200, 200]);
  expect(logs.map((entry) => entry.event)).toEqual(["authentication", "authentication", "permission"]);
  expect(JSON.stringify(logs)).not.toContain("hunter2");
});

test("public pages know their user", async () => {
  const { get } = authApp();
  expect(await (await get("/public", "bob")).json()).toEqual({
    id: "bob",
    scopes: [],
    data: {},
    isAuthenticated: true,
  });
  expect(await (await get("/public", "nobody")).json()).toEqual({
    id: "",
    scopes: [],
    data: {},
    isAuthenticated: false,
  });
});

test.each([
  ["throws", () => JSON.parse("")],
  ["rejects", () => Promise.reject(new Error("down"))],
  ["returns true", () => true],
  ["returns no id", () => ({ error: "unknown" })],
  ["returns scopes as text", () => ({ id: 1, scopes: "not-admin" })],
])("a backend that %s denies, and is logged", async (_, backend) => {
  const { status, logs } = authApp(backend);
  expect([await status("/admin", "x"), await status("/public", "x")]).toEqual([401, 200]);
  expect(logs[0]).toMatchObject({ level: "error", message: 'the auth backend "default" failed' });
});

test.each([
  ["throws", () => JSON.parse("")],
  ["rejects", () => Promise.reject(new Error("down"))],
  ["resolves to false", async () => false],
  ["returns something truthy", () => "yes"],
  ["was not called", hasScope],
])("a permission that %s denies", async (_, permission) => {
  const { app, status } = authApp();
  app.get("/guarded", { authorize: { require: [async () => true, permission] } }, () => "");
  expect(await status("/guarded", "ada")).toBe(403);
});

test.each([
  [{ backend: "defualt" }, 'Did you mean "default"?'],
  [{ requires: [] }, 'Did you mean "require"?'],
  [{ require: hasScope("a") }, "must be true, false or"],
  ["bearer", "must be true, false or"],
  [null, "must be true, false or"],
])("authorize: %p fails at start-up", async (authorize, fix) => {
  const { app } = authApp();
  app.get("/bad", { authorize }, () => "");
  await expect(app.run({ port: 0 })).rejects.toThrow(fix);
});

test("extractBearerToken takes one token, in any case", () => {
  expect(["Bearer a.b=", "bearer   a ", "Bearer", "Bearer a b", "Basic a", null].map(extractBearerToken)).toEqual([
    "a.b=",
    "a",
    null,
    null,
    null,
    null,
  ]);
});

test("a session login keeps the visitor's cart, and nothing of another user's", async () => {
  const { app } = authApp(sessionBackend(async (id) => USERS[id]));
  app.post("/login/<id>", (req) => login({ id: req.params.id }) ?? [req.user.id, req.session.get("cart")]);
  app.post("/cart", (req) => req.session.set("cart", 1));
  app.post("/logout", () => logout());
  const client = app.testClient();
  await client.post("/cart");
  expect(await (await client.post("/login/ada")).json()).toEqual(["ada", 1]);
  expect(await (await client.get("/private")).text()).toBe("ada");
  expect(await (await client.post("/login/bob")).json()).toEqual(["bob", null]);
  await client.post("/logout");
  expect([(await client.get("/private")).status, client.cookies.get("flasgo-session")]).toEqual([401, null]);
});

describe("guessing", () => {
  const THREE = { SECURITY_FAILURE_RATE_LIMIT: 3 };

  test.each([
    ["null", () => null],
    ["abort(401)", () => abort(401)],
  ])("stops before the backend runs, where a rejection is %s", async (_, reject) => {
    let calls = 0;
    const { app, get, status } = authApp(
      bearerTokenBackend((token) => ++calls && (USERS[token] ?? reject())),
      THREE,
    );
    app.registerAuthBackend(
      "other",
      bearerTokenBackend((id) => ({ id })),
    );
    app.get("/other", { authorize: { backend: "other" } }, () => "");
    for (const path of ["/private", "/public", "/admin"]) await status(path, "guess");
    expect([await status("/private", "ada"), await status("/any", "ada"), calls]).toEqual([429, 429, 3]);
    expect(await (await get("/public", "ada")).json()).toHaveProperty("isAuthenticated", false);
    expect(calls).toBe(3);
    expect([
      await status("/public"),
      await status("/other", "x"),
      await status("/private", "ada", "203.0.113.9"),
    ]).toEqual([200, 200, 200]);
  });

  test("gains nothing in parallel, and parallel valid requests all pass", async () => {
    const tried: string[] = [];
    const { status } = authApp(
      bearerTokenBackend((token) => tried.push(token) && new Promise((done) => setImmediate(done, USERS[token]))),
      THREE,
    );
    const burst = (token: string) => Promise.all(Array.from({ length: 20 }, () => status("/private", token)));
    expect(await burst("ada")).toEqual(Array(20).fill(200));
    expect((await burst("guess")).sort()).toEqual([...Array(3).fill(401), ...Array(17).fill(429)]);
    expect(tried.filter((token) => token === "guess")).toHaveLength(3);
  });

  test("is counted for an API key with no set-up", async () => {
    const { app } = authApp((req) => USERS[req.headers.get("x-api-key")], THREE);
    const statuses = [];
    for (const key of ["a", "b", "c", "ada"])
      statuses.push((await app.testClient().get("/private", { headers: { "x-api-key": key } })).status);
    expect(statuses).toEqual([401, 401, 401, 429]);
  });

  test("is not what absent credentials, an outage or a proxy's Basic login are", async () => {
    let isDown = true;
    const { app, status } = authApp(
      async (req) => (isDown && extractBearerToken(req) ? JSON.parse("") : USERS[extractBearerToken(req)]),
      THREE,
    );
    for (let round = 0; round < 5; round++) {
      const basic = await app.testClient().get("/private", { headers: { authorization: "Basic YTpi" } });
      expect([await status("/private"), await status("/private", "ada"), basic.status]).toEqual([401, 401, 401]);
    }
    isDown = false;
    expect(await status("/private", "ada")).toBe(200);
  });

  test("is not what a stale session is", async () => {
    const { app } = authApp(
      sessionBackend((id) => USERS[id]),
      THREE,
    );
    app.post("/login/<id>", (req) => login({ id: req.params.id }));
    const client = app.testClient();
    await client.post("/login/deleted");
    for (let round = 0; round < 5; round++) expect((await client.get("/private")).status).toBe(401);
    await client.post("/login/ada");
    expect((await client.get("/private")).status).toBe(200);
  });
});
