import { expect, test } from "bun:test";
import { makeApp, serve } from "../support/app.ts";
import { exchange } from "../support/socket.ts";

const KB = 1000;

/** Its budget is for eight full bodies of 100 kB. */
function budgetApp(settings = {}) {
  const { app } = makeApp({
    settings: { CSRF_ENABLED: false, MAX_REQUEST_BODY_BYTES: 100 * KB, MAX_PENDING_BODY_BYTES: 1, ...settings },
  });
  const size = async (req) => [(await req.bytes()).length];
  app.post("/", size);
  app.post("/large", { maxBodyBytes: 2000 * KB }, size);
  app.post("/disk", { uploads: "disk", maxBodyBytes: 1e9 }, async (req) => [...(await req.form())].length);
  app.post("/stream", { maxBodyBytes: 1e9 }, async (req) => (await Array.fromAsync(req.stream())).length);
  return app;
}

/** A body that arrives only as the test says. Its `status` is undefined until it is answered. */
function upload(app, path = "/", headers = {}) {
  const { readable, writable } = new TransformStream();
  const writer = writable.getWriter();
  const nextTurn = () => new Promise(setImmediate);
  const sender = {
    status: undefined,
    response: app.fetch(new Request(`http://localhost${path}`, { method: "POST", body: readable, headers })),
    send: (chunk) =>
      writer.write(typeof chunk === "number" ? new Uint8Array(chunk) : Buffer.from(chunk)).then(nextTurn),
    finish: () => writer.close().then(nextTurn, nextTurn),
  };
  sender.response.then(({ status }) => Object.assign(sender, { status }));
  return sender;
}

async function stall(app, count: number, path = "/") {
  const senders = Array.from({ length: count }, () => upload(app, path));
  for (const sender of senders) await sender.send(90 * KB);
  return senders;
}

const finishAll = async (senders) => {
  for (const sender of senders) await sender.finish();
  return senders.map((sender) => sender.status);
};

test("past the budget the stalest bodies are refused, and an honest one still passes", async () => {
  const app = budgetApp();
  const stalled = await stall(app, 10);
  const honest = upload(app);
  await honest.send(100 * KB);
  expect(await finishAll([honest, ...stalled])).toEqual([200, 503, 503, 503, ...Array(7).fill(200)]);
  const refusal = await stalled[0].response;
  expect([refusal.headers.get("retry-after"), await refusal.json()]).toEqual([
    "1",
    { error: "body_budget_exceeded", detail: expect.stringContaining("800000 bytes") },
  ]);
});

test("steady progress keeps a body's place, and a drip does not", async () => {
  const app = budgetApp();
  const [steady, dripping] = [upload(app), upload(app)];
  for (const sender of [steady, dripping]) await sender.send(40 * KB);
  const others = await stall(app, 7);
  await steady.send(20 * KB);
  await dripping.send(1);
  others.push(...(await stall(app, 1)));
  expect(await finishAll([steady, dripping, ...others])).toEqual([200, 503, ...Array(8).fill(200)]);
});

test("every ending gives the bytes back", async () => {
  const app = budgetApp();
  for (const more of [0, 20 * KB]) {
    const senders = await stall(app, 8);
    for (const sender of senders) await sender.send(more);
    expect(await finishAll(senders)).toEqual(Array(8).fill(more === 0 ? 200 : 413));
  }
  expect(await finishAll(await stall(app, 8))).toEqual(Array(8).fill(200));
});

test("the budget is the setting, or eight times the limit of a body that is being gathered", async () => {
  expect(await finishAll(await stall(budgetApp({ MAX_PENDING_BODY_BYTES: 1800 * KB }), 21))).toEqual([
    503,
    ...Array(20).fill(200),
  ]);
  expect(await finishAll(await stall(budgetApp(), 20, "/large"))).toEqual(Array(20).fill(200));
});

test("a streamed body takes none of the budget, and its large limit does not raise it", async () => {
  const app = budgetApp();
  const streamed = await stall(app, 3, "/stream");
  const gathered = await stall(app, 9);
  expect(await finishAll([...streamed, ...gathered])).toEqual([200, 200, 200, 503, ...Array(8).fill(200)]);
});

test("the text of a form that goes to disk counts", async () => {
  const app = budgetApp();
  const form = upload(app, "/disk", { "content-type": "multipart/form-data; boundary=B" });
  await form.send(`--B\r\nContent-Disposition: form-data; name=a\r\n\r\n${"x".repeat(90 * KB)}`);
  expect(await finishAll([...(await stall(app, 8)), form])).toEqual([...Array(8).fill(200), 503]);
});

test("over sockets, a refused body's connection is closed", async () => {
  const { port } = await serve(budgetApp({ REQUEST_READ_TIMEOUT_SECONDS: 2 }));
  const head = `POST / HTTP/1.1\r\nhost: localhost\r\ncontent-length: ${100 * KB}\r\n\r\n`;
  const answers = await Promise.all(Array.from({ length: 10 }, () => exchange(port, head, new Uint8Array(99 * KB))));
  expect(answers.map(({ status }) => status).sort()).toEqual([...Array(8).fill(408), 503, 503]);
}, 20_000);

test("a body in one-byte chunks arrives whole, in a buffer of its own size", async () => {
  const { app } = makeApp({ settings: { CSRF_ENABLED: false } });
  app.post("/", async (req) => [await req.text(), (await req.bytes()).buffer.byteLength]);
  const text = "0123456789".repeat(20 * KB);
  const head = "POST / HTTP/1.1\r\nhost: localhost\r\nconnection: close\r\ntransfer-encoding: chunked\r\n\r\n";
  const { body } = await exchange((await serve(app)).port, head, `${text.replace(/./g, "1\r\n$&\r\n")}0\r\n\r\n`);
  expect(JSON.parse(body)).toEqual([text, text.length]);
});
