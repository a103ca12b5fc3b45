import { afterEach, expect, jest, onTestFinished, test } from "bun:test";
import { connect } from "node:net";
import { makeApp, serve } from "../support/app.ts";
import { eventually } from "../support/tools.ts";
import { connectSocket, HANDSHAKE } from "../support/websocket.ts";

const MIB = 1024 * 1024;
const CHUNK = "x".repeat(64 * 1024);

afterEach(() => jest.useRealTimers());

/** An app whose one socket has a client that reads nothing until it is resumed. `wait` passes seconds for it. */
async function stalledClient(handlers = {}, settings = {}) {
  const { app, logs } = makeApp({ settings });
  const [opened, closed] = [Promise.withResolvers(), Promise.withResolvers()];
  app.ws("/feed", { open: opened.resolve, close: (_, code) => closed.resolve(code), ...handlers });
  const { port } = await serve(app);
  jest.useFakeTimers();
  const client = connect(port, "127.0.0.1").pause();
  onTestFinished(() => client.destroy());
  const head = Object.entries({ host: "localhost", ...HANDSHAKE }).map(([name, value]) => `${name}: ${value}\r\n`);
  client.on("error", () => {}).write(`GET /feed HTTP/1.1\r\n${head.join("")}\r\n`);
  const ws = await opened.promise;
  ws.subscribe("t");
  const wait = (seconds: number) => jest.advanceTimersByTime(seconds * 1000);
  const fill = (bytes: number, send = () => ws.send(CHUNK)) => {
    for (let sent = 0; sent < 1000 && ws.readyState === 1 && ws.getBufferedAmount() < bytes; sent++) send();
  };
  const warnings = () => logs.filter(({ level }) => level === "warn");
  return { app, ws, client, wait, fill, warnings, closed: closed.promise };
}

test.each(["send", "publish"])("a client that stops reading what we %s is closed, and logged once", async (how) => {
  const { app, ws, wait, fill, warnings, closed } = await stalledClient();
  fill(2 * MIB, how === "send" ? undefined : () => app.publish("t", CHUNK));
  wait(4);
  expect(ws.readyState).toBe(1);
  wait(3);
  expect(await closed).toBe(1006);
  expect(warnings()).toEqual([expect.objectContaining({ route: "/feed", setting: "MAX_WEBSOCKET_BACKLOG_BYTES" })]);
});

test("a backlog within the limit may wait, and the limit can be set", async () => {
  const { ws, wait, fill } = await stalledClient({}, { MAX_WEBSOCKET_BACKLOG_BYTES: 4 * MIB });
  fill(3 * MIB);
  wait(60);
  expect(ws.readyState).toBe(1);
  fill(5 * MIB);
  wait(7);
  expect(ws.readyState).toBe(3);
});

test.each(["send", "publish"])("a flood of %s closes it at the ceiling, where messages used to vanish", async (how) => {
  const { app, ws, fill, warnings } = await stalledClient();
  fill(Infinity, how === "send" ? undefined : () => app.publish("t", CHUNK));
  expect([ws.readyState, warnings().length]).toEqual([3, 1]);
  expect(warnings()[0].bytes).toBeWithin(16 * MIB, 18 * MIB);
});

test.each(["send", "publish"])("one large %s is never a reason, but what piles up behind it is", async (how) => {
  const { app, ws, wait, fill } = await stalledClient();
  const large = new Uint8Array(30 * MIB);
  if (how === "send") ws.send(large);
  else app.publish("t", large);
  expect(ws.send("after")).toBe(-1);
  wait(60);
  expect(ws.readyState).toBe(1);
  fill(33 * MIB);
  wait(7);
  expect(ws.readyState).toBe(3);
});

test("a client that is behind is not read until it catches up, and drain says when it has", async () => {
  const heard = Promise.withResolvers();
  let drains = 0;
  const { ws, client, fill, warnings } = await stalledClient({
    message: (socket, data) => heard.resolve([data, socket.getBufferedAmount() <= MIB]),
    drain: () => drains++,
  });
  fill(8 * MIB);
  jest.useRealTimers();
  client.write(Uint8Array.of(0x81, 0x82, 0, 0, 0, 0, ...Buffer.from("hi")));
  expect(ws.isPaused).toBe(true);
  client.resume();
  expect(await heard.promise).toEqual(["hi", true]);
  await eventually(() => ws.getBufferedAmount() === 0);
  expect([drains > 0, ws.readyState, warnings()]).toEqual([true, 1, []]);
});

test("a handler can wait for drain, and a client that reads gets everything", async () => {
  const { app } = makeApp();
  let drained = Promise.withResolvers();
  let waits = 0;
  app.ws("/", {
    async open(ws) {
      for (let nth = 0; nth < 4; nth++) {
        ws.send(new Uint8Array(12 * MIB).fill(nth));
        for (; ws.getBufferedAmount() > 0; waits++, drained = Promise.withResolvers()) await drained.promise;
      }
    },
    drain: () => drained.resolve(),
  });
  const client = await connectSocket((await serve(app)).url);
  for (let nth = 0; nth < 4; nth++) expect((await client.next()).at(-1)).toBe(nth);
  expect(waits).toBeGreaterThan(0);
});
