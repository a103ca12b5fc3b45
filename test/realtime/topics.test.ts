import { expect, test } from "bun:test";
import { Flasgo, sse } from "flasgo-bun";
import { makeApp, serve } from "../support/app.ts";
import { eventually } from "../support/tools.ts";
import { connectSocket } from "../support/websocket.ts";

const MIB = 1024 * 1024;
const take = async (messages, count: number) =>
  (await Promise.all(Array.from({ length: count }, () => messages.next()))).map(({ value }) => value);

test("a subscription gets what the app and every kind of socket call publish, from the moment it is made", async () => {
  const { app } = makeApp({ pubsub: "workers" });
  app.ws("/", {
    open(ws) {
      const reused = new Uint8Array([9, 1, 2]);
      ws.publish("news", "one");
      ws.publishText("news", "two");
      ws.publishBinary("news", reused.subarray(1));
      reused.fill(0);
      ws.publish("news", new Blob(["A"]));
      ws.publish("other", "not this");
      app.publish("news", new Uint8Array([3]).buffer);
    },
  });
  app.publish("news", "too early");
  const news = app.subscribe("news");
  await connectSocket((await serve(app)).url);
  expect(await take(news, 5)).toEqual(["one", "two", Uint8Array.of(1, 2), Uint8Array.of(65), Uint8Array.of(3)]);
});

test("a subscription ends with its signal, when its loop is left, and at shutdown", async () => {
  const { app } = makeApp();
  const server = await serve(app);
  const abort = new AbortController();
  const signalled = Array.fromAsync(app.subscribe("t", { signal: abort.signal }));
  const [left, lasting] = [app.subscribe("t"), Array.fromAsync(app.subscribe("t"))];
  app.publish("t", "first");
  for await (const _ of left) break;
  abort.abort();
  app.publish("t", "second");
  expect([await signalled, (await left.next()).done]).toEqual([["first"], true]);
  expect(await Array.fromAsync(app.subscribe("t", { signal: abort.signal }))).toEqual([]);
  await server.stop();
  expect(await lasting).toEqual(["first", "second"]);
});

test("an event stream relays a topic, and line breaks in it stay data", async () => {
  const { app } = makeApp();
  app.get("/", () => sse((signal) => app.subscribe("t", { signal })));
  const events = (await fetch((await serve(app)).url)).body.pipeThrough(new TextDecoderStream()).getReader();
  await events.read();
  app.publish("t", "a\nevent: b");
  app.publish("t", Buffer.from("ü"));
  let text = "";
  while (!text.includes("ü")) text += (await events.read()).value;
  expect(text).toBe("data: a\ndata: event: b\n\ndata: ü\n\n");
  await events.cancel();
});

test("a subscriber that falls too far behind is told so, and the others go on", async () => {
  const { app } = makeApp();
  const [slow, quick] = [app.subscribe("t"), app.subscribe("t")];
  const message = "x".repeat(MIB);
  for (let sent = 0; sent < 20; sent++) {
    app.publish("t", message);
    expect((await quick.next()).value).toHaveLength(MIB);
  }
  await expect(slow.next()).rejects.toThrow("fell 16 MiB behind");
});

test("a burst, or one very large message, does not drop a subscriber", async () => {
  const { app } = makeApp();
  const messages = app.subscribe("t");
  const burst = Array.from({ length: 20_000 }, (_, index) => String(index));
  for (const text of [...burst, "x".repeat(20 * MIB)]) app.publish("t", text);
  expect(await take(messages, burst.length)).toEqual(burst);
  expect((await messages.next()).value).toHaveLength(20 * MIB);
});

test("app.publish still reaches sockets that a server of the app's own upgraded", async () => {
  const { app } = makeApp();
  using server = Bun.serve({
    hostname: "127.0.0.1",
    port: 0,
    fetch: (request, self) => (self.upgrade(request) ? undefined : app.fetch(request, self)),
    websocket: { open: (ws) => void ws.subscribe("t"), message() {} },
  });
  await fetch(server.url);
  const client = await connectSocket(server.url.href);
  await eventually(() => server.subscriberCount("t"));
  app.publish("t", "hello");
  expect(await client.next()).toBe("hello");
});

test("a bad option or topic is named, and a URL is not repeated", () => {
  for (const pubsub of ["worker", "", true, "postgres://ada:hunter2@db"]) {
    expect(() => new Flasgo({ pubsub })).toThrow(/^The pubsub option is not valid\. Give "workers", or a Redis URL/);
  }
  const { app } = makeApp();
  expect(() => app.subscribe("")).toThrow("not empty");
  expect(() => app.subscribe("t", { singal: undefined })).toThrow("signal");
});
