import { expect, onTestFinished, test } from "bun:test";
import { isAuthenticated, sessionBackend, setCookie } from "flasgo-bun";
import { makeApp } from "../support/app.ts";
import { eventually } from "../support/tools.ts";

function chatApp(options = {}) {
  const { app } = makeApp({ ...options, settings: { ALLOWED_HOSTS: ["chat.example"] } });
  app.registerAuthBackend(
    "default",
    sessionBackend((id) => ({ id })),
  );
  app.ws(
    "/rooms/<room>",
    { authorize: { require: [isAuthenticated] } },
    {
      open(ws) {
        const { user, clientIp, scheme, host, params, query } = ws.data;
        ws.subscribe(params.room);
        ws.send(`${user.id} ${clientIp} ${scheme}://${host} ${params.room} ${query}`);
      },
      message: (ws, data) => (data === "bye" ? ws.close(4000, "Bye") : ws.publish(ws.data.params.room, data)),
    },
  );
  return app;
}

async function joined(app, id, options = {}) {
  const client = app.testClient(options);
  await client.login({ id });
  const socket = await client.ws("/rooms/tea?v=1");
  onTestFinished(() => socket.close());
  return socket;
}

test("a socket carries the client's login, address and origin", async () => {
  const socket = await joined(chatApp(), "ada", { clientIp: "203.0.113.9", baseUrl: "https://chat.example" });
  expect(await socket.receive()).toBe("ada 203.0.113.9 https://chat.example tea v=1");
});

test("an app's clients share its topics, and messages wait in order", async () => {
  const app = chatApp();
  const [ada, bo] = [await joined(app, "ada"), await joined(app, "bo")];
  ada.send("hello");
  ada.send(new Uint8Array([1, 2]));
  expect(await bo.receive()).toStartWith("bo ");
  expect([await bo.receive(), [...(await bo.receive())]]).toEqual(["hello", [1, 2]]);
});

test("the app reaches a socket: to publish, and to end its session", async () => {
  const app = chatApp({ sessionStore: "sqlite::memory:", basePath: "/chat", pubsub: "workers" });
  const socket = await joined(app, "ada");
  await socket.receive();
  app.publish("tea", "news");
  expect(await socket.receive()).toBe("news");
  await app.endSessions("ada");
  expect((await socket.closed).code).toBe(1008);
});

test("a close gives its code, fails those who wait, and leaves nothing listening", async () => {
  const app = chatApp();
  const socket = await joined(app, "ada");
  await socket.receive();
  socket.send("bye");
  expect(await socket.receive().catch(String)).toContain("closed with 4000 Bye");
  expect(await socket.closed).toEqual({ code: 4000, reason: "Bye" });
  await eventually(() =>
    fetch(socket.url.replace("ws", "http")).then(
      () => false,
      () => true,
    ),
  );
  expect(await (await joined(app, "bo")).receive()).toStartWith("bo ");
});

test("a refusal is an error that has the response", async () => {
  const client = chatApp().testClient();
  const refusal = (path, options) => client.ws(path, options).catch((error) => error);
  expect((await refusal("/rooms/tea")).message).toContain("refused with 401");
  await client.login({ id: "ada" });
  expect((await refusal("/rooms/tea", { headers: { origin: "https://other.example" } })).cause.status).toBe(403);
  expect((await refusal("/nowhere")).cause.status).toBe(404);
});

test("a handshake's cookies are kept, and its protocols offered", async () => {
  const { app } = makeApp();
  app.beforeRequest(() => setCookie("seen", "1"));
  app.ws("/", { open: (ws) => ws.send(ws.data.headers.get("sec-websocket-protocol")) });
  const client = app.testClient();
  const socket = await client.ws("/", { protocols: ["chat.v2"] });
  expect([await socket.receive(), client.cookies.get("seen")]).toEqual(["chat.v2", "1"]);
  socket.close();
});
