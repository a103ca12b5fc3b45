import { expect, test } from "bun:test";
import { abort, bearerTokenBackend, currentUser, hasScope } from "flasgo-bun";
import { makeApp, serve } from "../support/app.ts";
import { rawRequest } from "../support/socket.ts";
import { connectSocket, HANDSHAKE } from "../support/websocket.ts";

test("handlers reach the parameters, user and session, and pub/sub works from routes too", async () => {
  const { app } = makeApp();
  const closed = Promise.withResolvers();
  app.registerAuthBackend("default", async (req) => ({ id: req.query.get("as") ?? "anyone" }));
  app.get("/rooms/<int:room>", (req) => req.session.set("theme", "dark"));
  app.get("/announce", () => app.publish("7", "news"));
  app.ws("/rooms/<int:room>", {
    open(ws) {
      ws.subscribe(String(ws.data.params.room));
      ws.send(JSON.stringify([ws.data.params, ws.data.user.id, ws.data.session.get("theme")]));
    },
    message: (ws, data) => ws.publish(String(ws.data.params.room), `${currentUser.id}: ${data}`),
    close: (ws, code, reason) => closed.resolve([ws.data.clientIp, code, reason]),
  });
  const { url } = await serve(app);
  const cookie = (await fetch(`${url}/rooms/7`)).headers.get("set-cookie").split(";")[0];
  const ada = await connectSocket(`${url}/rooms/7?as=ada`, { cookie });
  const bob = await connectSocket(`${url}/rooms/7?as=bob`);
  expect([await ada.next(), await bob.next()]).toEqual(['[{"room":7},"ada","dark"]', '[{"room":7},"bob",null]']);
  ada.socket.send("hi");
  expect(await bob.next()).toBe("ada: hi");
  await fetch(`${url}/announce`);
  expect([await ada.next(), await bob.next()]).toEqual(["news", "news"]);
  ada.socket.close(1000, "bye");
  expect(await closed.promise).toEqual(["127.0.0.1", 1000, "bye"]);
});

test("the handshake passes the origin and permission checks, and the hooks", async () => {
  const { app } = makeApp({ settings: { CSRF_TRUSTED_ORIGINS: ["https://app.example"] } });
  app.registerAuthBackend(
    "bearer",
    bearerTokenBackend((id) => ({ id, scopes: [id] })),
  );
  app.afterRequest((req) => void (req.query.has("veto") && abort(409)));
  app.ws("/open", {});
  app.ws("/api", { authorize: { backend: "bearer", require: [hasScope("chat")] } }, {});
  const { port } = await serve(app);
  const status = async (path: string, headers = {}) =>
    (await rawRequest(port, "GET", path, { ...HANDSHAKE, ...headers })).status;
  const origins = ["http://localhost", "https://app.example", "https://evil.example", "null"];
  expect(await Promise.all(origins.map((origin) => status("/open", { origin })))).toEqual([101, 101, 403, 403]);
  expect([await status("/open"), await status("/open?veto"), await status("/open", { upgrade: "" })]).toEqual([
    101, 409, 426,
  ]);
  expect(await status("/open", { "sec-websocket-key": "short" })).toBe(400);
  const as = (token: string) => status("/api", { authorization: `Bearer ${token}`, origin: "https://other.example" });
  expect([await status("/api"), await as("read"), await as("chat")]).toEqual([401, 403, 101]);
});

test("a cookie set during the handshake reaches the client", async () => {
  const { app } = makeApp();
  app.beforeRequest((req) => req.session.set("seen", true));
  app.ws("/", {});
  expect((await rawRequest((await serve(app)).port, "GET", "/", HANDSHAKE)).head).toContain(
    "set-cookie: flasgo-session=",
  );
});

test("a slow handler gets every message in order, text or binary, after open has finished", async () => {
  const { app } = makeApp();
  const nextTurn = () => new Promise((resolve) => setImmediate(resolve));
  app.ws("/", {
    open: (ws) => nextTurn().then(() => ws.send("open")),
    message: (ws, data) => (Number(data) % 2 ? ws.send(data) : nextTurn().then(() => ws.send(data))),
  });
  const client = await connectSocket((await serve(app)).url);
  const sent = Array.from({ length: 200 }, (_, index) => String(index));
  for (const text of sent) client.socket.send(text);
  client.socket.send(new Uint8Array([0, 255]));
  for (const text of ["open", ...sent]) expect(await client.next()).toBe(text);
  expect([...(await client.next())]).toEqual([0, 255]);
});

test("a handler that fails, or a message over the cap, closes only its own socket", async () => {
  const { app, logs } = makeApp({ settings: { MAX_WEBSOCKET_MESSAGE_BYTES: 100 } });
  const handled: string[] = [];
  const failures = { throw: () => JSON.parse(""), reject: () => Promise.reject(new Error("no")) };
  app.ws("/", { message: (ws, data) => handled.push(data) && (failures[data]?.() ?? ws.send(data)) });
  const { url } = await serve(app);
  const bystander = await connectSocket(url);
  for (const [text, code] of [
    ["throw", 1011],
    ["reject", 1011],
    ["x".repeat(101), 1009],
  ]) {
    const client = await connectSocket(url);
    client.socket.send(text);
    client.socket.send("after");
    expect(await client.closed).toBe(code);
  }
  bystander.socket.send("x".repeat(100));
  expect(await bystander.next()).toHaveLength(100);
  expect(handled.slice(0, -1)).toEqual(["throw", "reject"]);
  expect(logs.filter((entry) => entry.message === "a WebSocket handler failed")).toHaveLength(2);
});

test("shutdown closes sockets with 1001, and waits for their close handlers", async () => {
  const { app } = makeApp();
  const order: string[] = [];
  app.ws("/", { close: () => new Promise((resolve) => setTimeout(resolve, 300)).then(() => order.push("close")) });
  app.onShutdown(() => order.push("shutdown"));
  const server = await serve(app);
  const client = await connectSocket(server.url);
  await server.stop();
  expect([await client.closed, order]).toEqual([1001, ["close", "shutdown"]]);
});

test("the test client is told to use a real server", async () => {
  const { app } = makeApp();
  app.ws("/", {});
  expect((await (await app.testClient().get("/", { headers: HANDSHAKE })).json()).detail).toContain(
    "app.run({ port: 0 })",
  );
});
