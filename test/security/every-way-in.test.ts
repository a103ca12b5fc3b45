import { describe, expect, test } from "bun:test";
import { Blueprint, bearerTokenBackend, hasScope } from "flasgo-bun";
import { makeApp, serve } from "../support/app.ts";
import { rawRequest } from "../support/socket.ts";
import { tempFolder } from "../support/tools.ts";
import { HANDSHAKE } from "../support/websocket.ts";

async function guardedServer(options = {}, appOptions = {}) {
  const settings = { ENABLE_DOCS: true, DOCS_AUTH_BACKEND: options.authorize?.backend, SECURITY_FAILURE_RATE_LIMIT: 0 };
  const { app } = makeApp({ ...appOptions, settings, staticFolder: tempFolder({ "a.txt": "a" }) });
  app.registerAuthBackend(
    "bearer",
    bearerTokenBackend((id) => ({ id, scopes: [id] })),
  );
  const group = new Blueprint("/group", options);
  group.route("/inner", { methods: ["GET", "POST"] }, () => "in");
  app.register(group);
  app.route("/plain", { methods: ["GET", "POST"], ...options }, () => "in");
  app.mount("/mount", () => new Response("in"), options);
  app.ws("/socket", options, {});
  return (await serve(app)).port;
}

/** Every one of these reaches the same route as `path`. */
const spellings = (path: string) => [
  path,
  `/%${path.charCodeAt(1).toString(16)}${path.slice(2)}`,
  `/x/..${path}`,
  `/x/%2e%2e${path}`,
  `/x\\..${path}`,
  `${path}?a=/other`,
  `${path}#fragment`,
  `http://other.example${path}`,
];

const ROUTES = ["/plain", "/group/inner", "/mount/x"];
const WAYS_IN = [...ROUTES, "/socket", "/static/a.txt", "/docs", "/openapi.json"];

/** The distinct statuses of every spelling of `path`, by GET and HEAD unless methods are given. */
async function statuses(port: number, path: string, headers = {}, methods = ["GET", "HEAD"]) {
  const found = new Set<number>();
  for (const method of path === "/socket" ? ["GET"] : methods) {
    const sent = path === "/socket" ? { ...HANDSHAKE, ...headers } : headers;
    for (const target of spellings(path)) found.add((await rawRequest(port, method, target, sent)).status);
  }
  return [...found];
}

describe.each(WAYS_IN)("%s", (path) => {
  const admitted = path === "/socket" ? 101 : 200;

  test("is open in every spelling, to the right host only", async () => {
    const port = await guardedServer();
    expect(await statuses(port, path)).toEqual([admitted]);
    expect(await statuses(port, path, { host: "evil.example" })).toEqual([400]);
  });

  test("has one quota for all spellings", async () => {
    const port = await guardedServer({}, { rateLimit: { paths: [[path, "1/hour"]] } });
    expect(await statuses(port, path)).toEqual([admitted, 429]);
    expect(await statuses(port, path)).toEqual([429]);
  });

  if (path === "/static/a.txt") return;
  test("needs its credentials", async () => {
    const port = await guardedServer({ authorize: { backend: "bearer", require: [hasScope("admin")] } });
    expect(await statuses(port, path)).toEqual([401]);
    expect(await statuses(port, path, { authorization: "Bearer admin" })).toEqual([admitted]);
  });
});

describe.each([...ROUTES, "/socket"])("%s", (path) => {
  test("needs its permission", async () => {
    const port = await guardedServer({ authorize: { backend: "bearer", require: [hasScope("admin")] } });
    expect(await statuses(port, path, { authorization: "Bearer guest" })).toEqual([403]);
  });

  test("keeps its own limit", async () => {
    expect(await statuses(await guardedServer({ rateLimit: { limit: 0, per: 60 } }), path)).toEqual([429]);
  });

  test("refuses a forged request", async () => {
    const port = await guardedServer();
    expect(await statuses(port, path, { origin: "https://evil.example" }, ["POST"])).toEqual([403]);
    if (path !== "/socket") expect(await statuses(port, path, { origin: "http://localhost" }, ["POST"])).toEqual([403]);
  });
});

test("an encoded slash leads to the same route and quota as a plain one", async () => {
  const staticFolder = tempFolder({ "private/pay.txt": "", "big/a.txt": "" });
  const { app } = makeApp({ staticFolder, rateLimit: { paths: [["/static/big/", "1/hour"]] } });
  app.registerAuthBackend("default", () => null);
  app.get("/static/private/<path:name>", { authorize: true }, () => "");
  const status = async (path: string) => (await app.testClient().get(`/static/${path}`)).status;
  expect([await status("private%2Fpay.txt"), await status("big%2fa.txt"), await status("big/a.txt")]).toEqual([
    401, 200, 429,
  ]);
});

test("a blueprint's csrf: false does not open its sockets to other sites", async () => {
  const { app } = makeApp();
  const hooks = new Blueprint("/hooks", { csrf: false });
  hooks.ws("/inherited", {});
  hooks.ws("/own", { csrf: false }, {});
  app.register(hooks);
  const { port } = await serve(app);
  const status = async (path: string) =>
    (await rawRequest(port, "GET", path, { ...HANDSHAKE, origin: "https://evil.example" })).status;
  expect([await status("/hooks/inherited"), await status("/hooks/own")]).toEqual([403, 101]);
});
