import { describe, expect, test } from "bun:test";
import { abort, currentUser, g, HttpError, jsonify, Markup, reply, request, session } from "flasgo-bun";
import { makeApp } from "../support/app.ts";

test("a route whose parts are all synchronous makes no promise", () => {
  const { app } = makeApp();
  app.registerAuthBackend("default", () => ({ id: 1 }));
  app.use((_req, next) => next());
  app.beforeRequest(() => {});
  app.afterRequest(() => {});
  app.errorHandler(404, () => "gone");
  app.get("/", { authorize: { require: [() => true] }, rateLimit: "5/minute" }, () => ({ ok: true }));
  expect(app.fetch(new Request("http://localhost/"))).toHaveProperty("status", 200);
  expect(app.fetch(new Request("http://localhost/missing"))).toHaveProperty("status", 404);
});

test("the stages run in their fixed order", async () => {
  const { app } = makeApp();
  const seen: string[] = [];
  const mark = (name: string, result?: unknown) => () => seen.push(name) && result;
  app.afterRequest(mark("after, added first"));
  app.afterRequest(mark("after, added last"));
  app.beforeRequest(async () => mark("before")());
  for (const name of ["outer", "inner"]) {
    app.use(async (_req, next) => {
      seen.push(`${name} in`);
      const response = await next();
      seen.push(`${name} out`);
      return response;
    });
  }
  app.registerAuthBackend("default", mark("authenticate", { id: 1 }));
  const rateLimit = { limit: 5, per: 60, key: mark("key", "k") };
  app.get("/", { authorize: { require: [mark("authorize", true)] }, rateLimit }, mark("handler", "ok"));
  await app.testClient().get("/");
  expect(seen.join(" > ")).toBe(
    "authenticate > outer in > inner in > before > authorize > key > handler > inner out > outer out > after, added last > after, added first",
  );
});

test("a beforeRequest reply skips the handler, also for a missing path", async () => {
  const { app } = makeApp();
  app.beforeRequest(() => reply("closed", 503));
  app.get("/", () => abort(418));
  expect((await app.testClient().get("/")).status).toBe(503);
  expect((await app.testClient().get("/missing")).status).toBe(503);
});

test("middleware sees an error's response, runs the handler once, and must do something", async () => {
  const { app, logs } = makeApp();
  let calls = 0;
  app.use(async (req, next) => {
    if (req.query.has("forget")) return;
    (await next()).headers.set("x-seen", String((await next()).status));
  });
  app.get("/", () => ++calls && abort(409));
  const response = await app.testClient().get("/");
  expect([response.status, response.headers.get("x-seen"), calls]).toEqual([409, "409", 1]);
  expect((await app.testClient().get("/?forget")).status).toBe(500);
  expect(logs[0].err.message).toContain("neither called next()");
});

test("a response that a hook swaps in still gets the headers and the session", async () => {
  const { app } = makeApp();
  app.afterRequest(async (req, res) => {
    req.session.set("seen", true);
    return new Response((await res.text()).toUpperCase());
  });
  app.get("/", () => "quiet");
  const response = await app.testClient().get("/");
  expect([await response.text(), response.headers.get("x-frame-options")]).toEqual(["QUIET", "DENY"]);
  expect(response.headers.get("set-cookie")).toStartWith("flasgo-session=");
});

describe("errors", () => {
  class StoreError extends Error {}
  class OutOfStock extends StoreError {}
  class Teapot extends HttpError {}

  test.each([
    ["thrown", () => JSON.parse("secret")],
    ["rejected", () => Promise.reject(new Error("secret"))],
    ["unsendable", () => ({ secret: 1n })],
  ])("a %s error is logged with its stack, and the client gets a plain 500", async (_, handler) => {
    const { app, logs } = makeApp();
    app.get("/", handler);
    const response = await app.testClient().get("/");
    expect([response.status, response.headers.get("x-frame-options")]).toEqual([500, "DENY"]);
    expect(await response.text()).not.toContain("secret");
    expect(logs).toMatchObject([{ level: "error", path: "/", id: response.headers.get("x-request-id") }]);
    expect(logs[0].err.stack).toContain("at ");
  });

  test("are JSON, or an escaped page where the client prefers HTML", async () => {
    const { app } = makeApp();
    app.get("/", () => abort(410, "<b>gone</b>"));
    const get = (accept: string) => app.testClient().get("/", { headers: { accept } });
    expect(await (await get("*/*")).json()).toEqual({ error: "gone", detail: "<b>gone</b>" });
    expect(await (await get("application/json, text/html;q=0.5")).json()).toHaveProperty("error");
    expect(await (await get("text/html,*/*;q=0.8")).text()).toContain("<p>&lt;b&gt;gone&lt;/b&gt;</p>");
  });

  test("go to the nearest handler, and keep their status and headers", async () => {
    const { app, logs } = makeApp();
    const errors = {
      stock: new OutOfStock(),
      store: new StoreError(),
      teapot: new Teapot(409),
      conflict: new HttpError(409),
      bug: new TypeError(),
    };
    app.errorHandler(Error, () => "any");
    app.errorHandler(HttpError, (_req, error) => jsonify(error.code));
    app.errorHandler(StoreError, () => reply("store", 503));
    app.errorHandler(OutOfStock, async () => reply("stock", 200));
    app.errorHandler(409, () => new Markup("conflict"));
    app.errorHandler(Teapot, () => "teapot");
    app.get("/<name>", (req) => Promise.reject(errors[req.params.name]));
    const client = app.testClient();
    const answers = [];
    for (const name of Object.keys(errors))
      answers.push(await client.get(`/${name}`).then(async (r) => `${r.status} ${await r.text()}`));
    expect(answers).toEqual(["200 stock", "503 store", "409 teapot", "409 conflict", "500 any"]);
    expect(logs.map((entry) => entry.err)).toEqual([errors.bug]);
    const refused = await client.post("/x");
    expect([refused.status, await refused.json(), refused.headers.get("allow")]).toEqual([
      405,
      "method_not_allowed",
      "GET, HEAD, OPTIONS",
    ]);
  });

  test("a 500 handler gets the cause, and one that fails or declines falls back", async () => {
    const { app, logs } = makeApp();
    app.errorHandler(500, (_req, error) => `because ${error.cause.message}`);
    app.errorHandler(404, () => JSON.parse(""));
    app.errorHandler(403, () => {});
    app.get("/bug", () => Promise.reject(new Error("disk")));
    app.get("/no", () => abort(403));
    const client = app.testClient();
    expect(await (await client.get("/bug")).text()).toBe("because disk");
    expect(await (await client.get("/missing")).json()).toHaveProperty("error", "internal_server_error");
    expect(await (await client.get("/no")).json()).toHaveProperty("error", "forbidden");
    expect(logs.map((entry) => entry.message)).toEqual(["unhandled error", "error handler failed"]);
  });

  test("a failing afterRequest hook, a thrown null and a bad header all end in a 500", async () => {
    const { app } = makeApp();
    app.afterRequest((req) => void (req.path === "/hook" && JSON.parse("")));
    app.get("/hook", () => "");
    app.get("/null", () => Promise.reject(null));
    app.get("/header", () => Promise.reject(new HttpError(400, "", { headers: { a: "x\r\nb: c" } })));
    for (const path of ["/hook", "/null", "/header"]) expect((await app.testClient().get(path)).status).toBe(500);
  });
});

test("the globals follow their own request across await", async () => {
  const { app } = makeApp();
  const allArrived = Promise.withResolvers();
  app.registerAuthBackend("default", (req) => ({ id: req.params.name }));
  app.get("/<name>", async (req) => {
    g.name = req.params.name;
    session.set("name", req.params.name);
    if (req.params.name === "c") allArrived.resolve();
    await allArrived.promise;
    return [request.path, { ...g }, session.get("name"), currentUser.id, await request.text()];
  });
  const names = ["a", "b", "c"];
  const answers = await Promise.all(names.map(async (name) => (await app.testClient().get(`/${name}`)).json()));
  expect(answers).toEqual(names.map((name) => [`/${name}`, { name }, name, name, ""]));
  expect(() => request.path).toThrow("only while a request is being handled");
});

test("set-up after the first request is refused", async () => {
  const { app } = makeApp();
  await app.testClient().get("/");
  for (const late of [
    () => app.get("/", () => ""),
    () => app.use(() => ""),
    () => app.registerAuthBackend("a", () => null),
  ]) {
    expect(late).toThrow("has already started");
  }
});

test("afterResponse runs after the reply, can still read the request, and has its errors logged", async () => {
  const { app, logs } = makeApp();
  const done = Promise.withResolvers();
  let hasReplied = false;
  app.get("/", (req) => {
    req.afterResponse(() => Promise.reject(new Error("mail is down")));
    req.afterResponse(() =>
      req.afterResponse(() => done.resolve([hasReplied, request.headers.get("x-a"), req.clientIp])),
    );
  });
  app.afterRequest(() => {
    hasReplied = true;
  });
  const server = await app.run({ port: 0 });
  expect((await fetch(server.url, { headers: { "x-a": "1" } })).status).toBe(204);
  expect(await done.promise).toEqual([true, "1", "127.0.0.1"]);
  await server.stop();
  expect(logs.at(-1)).toMatchObject({ message: "afterResponse task failed", err: { message: "mail is down" } });
});
