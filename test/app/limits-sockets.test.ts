import { expect, onTestFinished, test } from "bun:test";
import { limitedApp } from "../ratelimit/support/app.ts";
import { serve } from "../support/app.ts";

async function connect(port: number) {
  const socket = new WebSocket(`ws://127.0.0.1:${port}/chat`);
  onTestFinished(() => socket.close());
  const next = (event: string) => new Promise((resolve) => socket.addEventListener(event, resolve, { once: true }));
  await next("open");
  const say = async (text: string) => {
    socket.send(text);
    return (await next("message")).data;
  };
  return { socket, next, say };
}

test("messages are limited across a caller's sockets, and apart for each context", async () => {
  const { app, clock } = limitedApp();
  app.ws(
    "/chat",
    { messageLimit: "2/minute", messageKey: (_, data) => /^(\w+):/.exec(String(data))?.[1] },
    {
      message: (ws) => ws.send("ok"),
      limited: (ws, { retryAfterMs }) => ws.send(`wait ${retryAfterMs}`),
    },
  );
  const { port } = await serve(app);
  const [one, two] = [await connect(port), await connect(port)];
  expect([await one.say("a:1"), await two.say("a:2"), await one.say("a:3")]).toEqual(["ok", "ok", "wait 60000"]);
  expect([await one.say("b:1"), await one.say("plain")]).toEqual(["ok", "ok"]);
  clock.ms += 60_000;
  expect(await two.say("a:4")).toBe("ok");
});

test("without a handler for it, a message over a keyed limit closes the socket", async () => {
  const { app } = limitedApp();
  const messageLimit = { limit: 1, per: 60, scope: "chat", key: async () => "ada" };
  app.ws("/chat", { messageLimit }, { message: (ws) => ws.send("ok") });
  const { socket, next, say } = await connect((await serve(app)).port);
  await say("1");
  app.limiter("chat").reset("ada");
  expect(await say("2")).toBe("ok");
  socket.send("3");
  expect((await next("close")).code).toBe(1008);
});

test.each([
  [{ limit: 1, per: 60, methods: ["POST"] }, "`methods` in the messageLimit of /chat"],
  [["9/second", { limit: 1, per: 60, onLimited: () => "no" }], "`onLimited` in the messageLimit of /chat"],
  ["", "is not a rate limit"],
])("the message limit %j is refused at start-up", (messageLimit, message) => {
  const { app } = limitedApp();
  app.ws("/chat", { messageLimit }, {});
  expect(() => app.openapiSpec()).toThrow(message);
});

test("a plan cannot lift a message limit with `methods`", async () => {
  const { app, logs } = limitedApp();
  app.ws(
    "/chat",
    { messageLimit: () => ({ limit: 1, per: 60, methods: ["POST"] }) },
    { message: (ws) => ws.send("ok") },
  );
  const { socket, next } = await connect((await serve(app)).port);
  socket.send("1");
  expect((await next("close")).code).toBe(1011);
  expect(logs.at(-1).err.message).toContain("`methods` in the messageLimit");
});
