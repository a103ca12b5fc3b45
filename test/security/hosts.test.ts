import { expect, test } from "bun:test";
import { makeApp, serve } from "../support/app.ts";
import { exchange, rawRequest } from "../support/socket.ts";

function hostApp(settings = {}) {
  const { app, logs } = makeApp({ settings });
  app.get("/", () => "ok");
  app.post("/", () => "ok");
  app.get("/health", { anyHost: true }, () => "ok");
  return { app, logs };
}

test("the allowlist covers the listed hosts in any spelling, and no others", async () => {
  const { port } = await serve(
    hostApp({ ALLOWED_HOSTS: ["Shop.example", ".sub.example", "bücher.example", "[::1]"] }).app,
  );
  const allowed = [
    "shop.example",
    "SHOP.example:8443",
    "shop.example.",
    "sub.example",
    "a.b.sub.example",
    "xn--bcher-kva.example",
    "[::1]:80",
  ];
  const refused = [
    "localhost",
    "a.shop.example",
    "evilsub.example",
    "shop.example.evil.example",
    "shop.example@evil.example",
    "evil.example/.sub.example",
    "evil.example#.sub.example",
    "shop.example:abc",
    "shop.example:99999",
    "[::1",
    "",
  ];
  const passed = [];
  for (const host of [...allowed, ...refused]) {
    const { status } = await rawRequest(port, "GET", "/", { host });
    if (status !== 400) passed.push(host);
  }
  expect(passed).toEqual(allowed);
  expect((await rawRequest(port, "GET", "http://shop.example/", { host: "evil.example" })).status).toBe(400);
});

test("a probe with no Host, or a pod's address, reaches only an anyHost route", async () => {
  const { port } = await serve(hostApp().app);
  for (const [path, status] of [
    ["/health", 200],
    ["/", 400],
    ["/missing", 400],
  ]) {
    expect((await exchange(port, `GET ${path} HTTP/1.0\r\n\r\n`)).status).toBe(status);
    expect((await rawRequest(port, "GET", path, { host: "10.0.0.5:3000" })).status).toBe(status);
  }
});

test("the check can be opened up", async () => {
  for (const settings of [{ ALLOWED_HOSTS: ["*"] }, { ENFORCE_ALLOWED_HOSTS: false }]) {
    expect(
      (
        await hostApp(settings)
          .app.testClient()
          .get("/", { headers: { host: "any.example" } })
      ).status,
    ).toBe(200);
  }
});

test("repeated failures get 429 and stop being logged, while the client's valid requests pass", async () => {
  const { app, logs } = hostApp({ SECURITY_FAILURE_RATE_LIMIT: 2 });
  const client = app.testClient();
  const badHost = (who = client) => who.get("/?secret=1", { headers: { host: "evil.example" } });
  const statuses = [
    await badHost(),
    await client.post("/", { csrf: false }),
    await badHost(),
    await badHost(),
    await client.post("/"),
  ];
  expect(statuses.map((response) => response.status)).toEqual([400, 403, 429, 429, 200]);
  expect(statuses[2].headers.get("retry-after")).toBe("60");
  expect(logs.map((entry) => entry.event)).toEqual(["host", "csrf", "host"]);
  expect(logs[0]).toMatchObject({
    level: "warn",
    client: "127.0.0.1",
    path: "/",
    advice: expect.stringContaining("ALLOWED_HOSTS"),
  });
  expect((await badHost(app.testClient({ clientIp: "203.0.113.9" }))).status).toBe(400);
});

test("security events can be kept out of the log", async () => {
  const { app, logs } = hostApp({ LOG_SECURITY_EVENTS: false });
  expect((await app.testClient().get("/", { headers: { host: "evil.example" } })).status).toBe(400);
  expect(logs).toEqual([]);
});

test("a request's host and scheme owe nothing to the request before it", async () => {
  const { app } = makeApp({ settings: { ALLOWED_HOSTS: ["shop.example"] } });
  app.get("/", (req) => `${req.scheme} ${req.host}`);
  const answers = [];
  for (const origin of [
    "http://shop.example",
    "http://shop.example.evil",
    "https://shop.example",
    "https://shop.example:81",
  ]) {
    const response = await app.fetch(new Request(origin));
    answers.push(response.ok ? await response.text() : response.status);
  }
  expect(answers).toEqual(["http shop.example", 400, "https shop.example", "https shop.example:81"]);
});
