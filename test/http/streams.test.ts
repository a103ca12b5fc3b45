import { describe, expect, onTestFinished, setDefaultTimeout, test } from "bun:test";
import { connect } from "node:net";
import { g, reply, sendFile } from "flasgo-bun";
import { onReplyEnd } from "../../src/app/request/reply-end.ts";
import { noticeSent } from "../../src/http/sending.ts";
import { makeApp, serve } from "../support/app.ts";
import { BUN, linkedProject, succeed } from "../support/process.ts";
import { eventually, tempFolder } from "../support/tools.ts";

setDefaultTimeout(60_000);

async function* rows() {
  yield `${g.shop},`;
  await Bun.sleep(1);
  yield g.shop;
}

const direct = () =>
  new ReadableStream({
    type: "direct",
    async pull(sink) {
      for await (const row of rows()) await sink.write(row);
      sink.close();
    },
  });

test.each([
  ["a generator in a Response", () => new Response(rows())],
  ["a generator function in a Response", () => new Response(rows)],
  ["a direct stream", direct],
  ["a direct stream in reply()", () => reply(new Response(direct()), 200)],
  ["an ordinary stream", () => ReadableStream.from(rows())],
])("%s is made within its request", async (_, handler) => {
  const { app, logs } = makeApp();
  app.beforeRequest((req) => void Object.assign(g, { shop: req.query.get("shop") }));
  app.get("/plain", handler);
  app.get("/copied", { use: [async (_req, next) => new Response((await next()).body)] }, handler);
  app.mount("/mounted", async () => new Response(rows()));
  const { url } = await serve(app);
  const texts = ["/plain?shop=a", "/copied?shop=b", "/mounted?shop=c"].map(async (path) =>
    (await fetch(url + path)).text(),
  );
  expect(await Promise.all(texts)).toEqual(["a,a", "b,b", "c,c"]);
  expect(logs.filter((entry) => entry.level === "error")).toEqual([]);
});

test("a stream's error goes to the app's log alone, and the client sees a broken reply", async () => {
  const source = `import { Flasgo } from "flasgo-bun";
    const logger = { info() {}, warn() {}, error: ({ path, err }, message) => console.log(path, message, err.message) };
    const app = new Flasgo({ logger });
    async function* rows() { yield "a"; await Bun.sleep(20); throw new Error("lost"); }
    app.get("/generator", () => new Response(rows()));
    app.get("/stream", () => ReadableStream.from(rows()));
    const server = await app.run({ port: 0 });
    for (const path of ["/generator", "/stream"])
      console.log(await fetch(server.url + path).then((response) => response.text()).catch(() => "broken"));
    await server.stop();`;
  expect(await succeed([BUN, "app.ts"], linkedProject({ "app.ts": source }))).toBe(
    "/generator a reply's stream failed lost\nbroken\n/stream a reply's stream failed lost\nbroken\n",
  );
});

test("a body that Bun has whole keeps its length, type and ranges, whoever has handled it", async () => {
  const file = Bun.file(`${tempFolder({ "a.css": "x".repeat(500_000) })}/a.css`);
  const { app } = makeApp();
  app.use(async (_req, next) => {
    const response = await next();
    return new Response(response.body, response);
  });
  app.get("/text", () => new Response("y".repeat(500_000)));
  app.get("/file", () => new Response(file));
  app.get("/stream", () => file.stream());
  const { url } = await serve(app);
  for (const [path, type] of Object.entries({ text: "plain", file: "css", stream: "css" })) {
    const response = await fetch(`${url}/${path}`);
    expect(response.headers.toJSON()).toMatchObject({
      "content-length": "500000",
      "content-type": `text/${type};charset=utf-8`,
    });
    expect(await response.text()).toHaveLength(500_000);
  }
});

test("a file that is watched to its end still answers ranges, HEAD and 304", async () => {
  const text = "0123456789".repeat(50_000);
  const { app } = makeApp({ root: tempFolder({ "a.txt": text }), staticFolder: ".", maxConcurrentRequests: 10 });
  app.get("/sent", () => sendFile("a.txt"));
  const { url } = await serve(app);
  for (const path of ["/static/a.txt", "/sent"]) {
    const part = await fetch(url + path, { headers: { range: "bytes=3-199999" } });
    expect([part.status, part.headers.get("content-range")]).toEqual([206, "bytes 3-199999/500000"]);
    expect((await part.text()) === text.slice(3, 200_000)).toBe(true);
    const { headers } = await fetch(url + path, { method: "HEAD" });
    expect(headers.get("content-length")).toBe("500000");
    expect((await fetch(url + path, { headers: { "if-none-match": headers.get("etag") } })).status).toBe(304);
  }
});

test.each([
  ["maxConcurrentRequests", { maxConcurrentRequests: 10 }, {}],
  ["concurrency", {}, { concurrency: { limit: 10 } }],
  ["uploads", {}, { uploads: "disk" }],
])("under %s, a large body keeps its length and type, and a bare file its ranges", async (_, ofApp, ofRoute) => {
  const text = "0123456789".repeat(50_000);
  const file = Bun.file(`${tempFolder({ "a.css": text })}/a.css`);
  const { app } = makeApp(ofApp);
  app.get("/file", ofRoute, () => file);
  app.get("/bytes", ofRoute, () => new Response(Buffer.from(text)));
  app.get("/json", ofRoute, async () => [text.slice(4)]);
  const { url } = await serve(app);
  const types = { file: "text/css;charset=utf-8", bytes: "application/octet-stream", json: "application/json" };
  for (const [path, type] of Object.entries(types)) {
    const response = await fetch(`${url}/${path}`);
    expect(response.headers.toJSON()).toMatchObject({ "content-length": "500000", "content-type": type });
    expect(await response.bytes()).toHaveLength(500_000);
  }
  const part = await fetch(`${url}/file`, { headers: { range: "bytes=3-7" } });
  expect([part.status, await part.text()]).toEqual([206, "34567"]);
});

test.each([
  ["a plain app", {}, {}],
  ["compression and ETags", { compression: true }, { etag: true }],
  ["a limit of one request", { maxConcurrentRequests: 1 }, {}],
])("a compressed reply from upstream is passed on whole, under %s", async (_, ofApp, ofRoute) => {
  const text = Array.from({ length: 400_000 }, (_, index) => index).join(" ");
  const headers = { "content-encoding": "gzip", "content-type": "text/plain" };
  const upstream = Bun.serve({
    port: 0,
    hostname: "127.0.0.1",
    fetch: () => new Response(Bun.gzipSync(text), { headers }),
  });
  onTestFinished(() => upstream.stop(true));
  const { app } = makeApp(ofApp);
  app.get("/decoded", ofRoute, () => fetch(upstream.url));
  app.get("/encoded", ofRoute, () => fetch(upstream.url, { decompress: false }));
  app.get("/copied", ofRoute, () => fetch(upstream.url).then((response) => new Response(response.body, response)));
  const { url } = await serve(app);
  for (const path of ["/decoded", "/encoded", "/copied"]) {
    expect((await (await fetch(url + path)).text()) === text).toBe(true);
    noticeSent();
  }
});

describe("the end of a reply", () => {
  function watchedApp() {
    const root = tempFolder({ "big.bin": new Uint8Array(30_000_000) });
    const { app, logs } = makeApp({ root });
    const events: string[] = [];
    app.beforeRequest((req) => onReplyEnd(req, () => events.push("end")));
    app.get("/small", () => new Response("ok"));
    app.get("/fails", () => JSON.parse(""));
    app.get("/missing", () => Bun.file(`${root}/none`));
    app.get("/file", () => sendFile("big.bin"));
    app.get("/text", () => "x".repeat(30_000_000));
    app.get("/json", () => ["x".repeat(30_000_000)]);
    app.get("/broken", () => new ReadableStream({ pull: (queue) => Bun.sleep(1).then(() => queue.error(1)) }));
    app.get("/endless", () => {
      const pull = (queue) => queue.enqueue(new Uint8Array(65_536));
      return new ReadableStream({ pull, cancel: () => void events.push("cancelled") });
    });
    return { app, logs, events };
  }

  test.each([
    ["GET", "/small", 200],
    ["GET", "/fails", 500],
    ["GET", "/missing", 404],
    ["GET", "/nowhere", 404],
    ["HEAD", "/file", 200],
    ["GET", "/file", 200],
    ["GET", "/text", 200],
    ["GET", "/broken", undefined],
  ])("is told once for %s %s", async (method, path, status) => {
    const { app, events } = watchedApp();
    const { url } = await serve(app);
    const whole = fetch(url + path, { method }).then((response) => response.bytes().then(() => response.status));
    expect(await whole.catch(() => undefined)).toBe(status);
    await eventually(() => events.length > 0);
    expect(events).toEqual(["end"]);
  });

  test.each(
    ["/file", "/text", "/json", "/endless"].flatMap((path) => [
      [path, "TCP"],
      [path, "a Unix socket"],
    ]),
  )("of %s waits for a client on %s that has paused, until it leaves", async (path, transport) => {
    const { app, events, logs } = watchedApp();
    const unix = transport === "TCP" ? undefined : `${tempFolder()}/socket`;
    const server = await app.run(unix ? { unix } : { port: 0 });
    const socket = unix ? connect(unix) : connect(server.port, "127.0.0.1");
    onTestFinished(() => {
      socket.destroy();
      return server.stop();
    });
    socket.write(`GET ${path} HTTP/1.1\r\nhost: localhost\r\n\r\n`);
    await new Promise((started) => socket.once("data", () => started(socket.pause())));
    await new Promise(setImmediate);
    noticeSent();
    expect(events).toEqual([]);
    socket.destroy();
    const expected = path === "/endless" ? ["end", "cancelled"] : ["end"];
    await eventually(() => events.length === expected.length);
    expect([events, logs.filter((entry) => entry.level === "error")]).toEqual([expected, []]);
  });
});
