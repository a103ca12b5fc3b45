import { expect, onTestFinished, test } from "bun:test";
import { connect } from "node:net";
import { makeApp, serve } from "../support/app.ts";
import { exchange, rawRequest } from "../support/socket.ts";

function uploadApp(settings = {}) {
  const { app, logs } = makeApp({ settings: { CSRF_ENABLED: false, ...settings } });
  const size = async (req) => [(await req.bytes()).length];
  app.post("/", size);
  app.post("/large", { maxBodyBytes: 3_000_000 }, size);
  app.post("/unread", () => "ran");
  app.get("/", () => "ok");
  return { app, logs };
}

test("a body over the limit is a 413 that names it, with a length or chunked, and the server goes on", async () => {
  const { url } = await serve(uploadApp().app);
  const post = (path: string, body) => fetch(url + path, { method: "POST", body });
  const big = new Uint8Array(2_000_000);
  const chunked = () => new Response(big).body.pipeThrough(new TransformStream());
  for (const response of [await post("/", big), await post("/", chunked()), await post("/unread", big)]) {
    expect([response.status, (await response.json()).detail]).toEqual([413, expect.stringContaining("1048576 bytes")]);
  }
  expect(await (await post("/", big.subarray(0, 1_048_576))).json()).toEqual([1_048_576]);
  expect(await (await post("/large", chunked())).json()).toEqual([2_000_000]);
});

test("a body that stalls is a 408, with a length or chunked", async () => {
  const { port } = await serve(uploadApp({ REQUEST_READ_TIMEOUT_SECONDS: 0.05 }).app);
  for (const rest of ["content-length: 10\r\n\r\nab", "transfer-encoding: chunked\r\n\r\n2\r\nab\r\n"]) {
    const { status, body } = await exchange(port, `POST / HTTP/1.1\r\nhost: localhost\r\n${rest}`);
    expect([status, body]).toEqual([408, expect.stringContaining("read timeout of 0.05 s")]);
  }
});

test("a client that leaves mid-body is nobody's bug", async () => {
  const { app, logs } = uploadApp();
  const [arrived, answered] = [Promise.withResolvers(), Promise.withResolvers()];
  app.beforeRequest(() => arrived.resolve());
  app.afterRequest((_req, res) => answered.resolve(res.status));
  const { port } = await serve(app);
  const socket = await Bun.connect({ hostname: "127.0.0.1", port, socket: { data() {} } });
  socket.write("POST / HTTP/1.1\r\nhost: localhost\r\ncontent-length: 10\r\n\r\nab");
  await arrived.promise;
  socket.terminate();
  expect(await answered.promise).toBe(400);
  expect(logs.filter((entry) => entry.level === "error")).toEqual([]);
});

test("the head has a limit, Bun's own or a lower one", async () => {
  const usual = await serve(uploadApp().app);
  const strict = await serve(uploadApp({ MAX_REQUEST_HEAD_BYTES: 1000 }).app);
  const send = (port: number, length: number) => rawRequest(port, "GET", "/", { cookie: "x".repeat(length) });
  expect([(await send(usual.port, 15_000)).status, (await send(usual.port, 70_000)).status]).toEqual([200, 431]);
  expect((await send(strict.port, 500)).status).toBe(200);
  expect(await send(strict.port, 1000)).toMatchObject({ status: 431, body: expect.stringContaining("1000 bytes") });
});

// Bun's idle timer cannot be injected. It ticks every 4 s, which is when a 1 s timeout fires.
test("the idle timeout ends silent connections, and spares slow handlers, quiet streams and paused downloads", async () => {
  const { app } = makeApp({ settings: { REQUEST_READ_TIMEOUT_SECONDS: 1 } });
  const idleOnesClosed = Promise.withResolvers();
  const late = () => idleOnesClosed.promise.then(() => "late");
  app.get("/slow", late);
  app.get("/quick", async () => "quick");
  app.get(
    "/stream",
    () =>
      new ReadableStream({
        start: (c) => c.enqueue("early "),
        pull: async (c) => [c.enqueue(await late()), c.close()],
      }),
  );
  app.get("/download", () => Buffer.alloc(50_000_000));
  app.get("/export", () => ({ rows: "x".repeat(50_000_000) }));
  const { url, port } = await serve(app);
  const paused = ["/download", "/export"].map((path) => {
    const socket = connect(port, "127.0.0.1").pause();
    onTestFinished(() => socket.destroy());
    socket.write(`GET ${path} HTTP/1.1\r\nhost: localhost\r\nconnection: close\r\n\r\n`);
    return socket;
  });

  const waiting = [fetch(`${url}/slow`), Promise.resolve(await fetch(`${url}/stream`))].map(async (response) =>
    (await response).text(),
  );
  const idle = ["GET /quick HTTP/1.1\r\nhost: localhost\r\n\r\n", "GET / HTTP/1.1\r\nho"];
  expect(await Promise.all(idle.map((text) => exchange(port, text)))).toMatchObject([{ body: "quick" }, { body: "" }]);
  idleOnesClosed.resolve();
  expect(await Promise.all(waiting)).toEqual(["late", "early late"]);
  for (const socket of paused) expect(Buffer.concat(await Array.fromAsync(socket)).length).toBeGreaterThan(50_000_000);
}, 20_000);
