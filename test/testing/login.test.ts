import { expect, test } from "bun:test";
import { isAuthenticated, login, logout, sessionBackend } from "flasgo-bun";
import { makeApp } from "../support/app.ts";

function shop(options = {}) {
  const { app } = makeApp(options);
  app.registerAuthBackend(
    "default",
    sessionBackend((id) => ({ id })),
  );
  app.post("/cart", (req) => req.session.set("cart", ["tea"]));
  app.post("/me", { authorize: { require: [isAuthenticated] } }, (req) => [req.user.id, req.session.get("cart")]);
  app.post("/logout", () => logout());
  return app;
}

const SITES = [
  {},
  { sessionStore: "sqlite::memory:" },
  { basePath: "/shop" },
  { settings: { ALLOWED_HOSTS: ["www.shop.example"], SESSION_COOKIE_DOMAIN: "shop.example" } },
];

test.each(SITES)("login does what the app's own would, for that client alone: %j", async (options) => {
  const app = shop(options);
  const client = app.testClient();
  await client.post("/cart");
  await client.login({ id: 7 });
  expect(await (await client.post("/me")).json()).toEqual([7, ["tea"]]);
  expect((await app.testClient().post("/me")).status).toBe(401);
  await client.login({ id: 8 });
  expect(await (await client.post("/me")).json()).toEqual([8, null]);
  await client.post("/logout");
  expect((await client.post("/me")).status).toBe(401);
});

test.each(SITES)("a new client's posts may be sent together: %j", async (options) => {
  const client = shop(options).testClient();
  const responses = await Promise.all([1, 2, 3].map(() => client.post("/cart")));
  expect(responses.map(({ status }) => status)).toEqual([204, 204, 204]);
});

test.each(SITES)("a post passes the CSRF check whenever another reply changes the cookies: %j", async (options) => {
  const app = shop(options);
  app.get("/page/<int:turns>", async (req) => {
    for (let turn = 0; turn < req.params.turns; turn++) await null;
    return req.csrfToken();
  });
  app.post("/enter", () => login({ id: 1 }));
  const statuses = new Set();
  for (let turns = 0; turns < 20; turns++) {
    for (const first of [(client) => client.get(`/page/${turns}`), (client) => client.post("/enter")]) {
      const client = app.testClient();
      const [, ...posts] = await Promise.all([
        first(client),
        ...Array.from({ length: 10 }, () => client.post("/cart")),
      ]);
      for (const { status } of posts) statuses.add(status);
    }
  }
  expect([...statuses]).toEqual([204]);
});

test("a login on the server can be ended", async () => {
  const app = shop({ sessionStore: "sqlite::memory:" });
  const client = app.testClient();
  await client.login({ id: 7 });
  await app.endSessions(7);
  expect((await client.post("/me")).status).toBe(401);
});

test("login needs a user", async () => {
  await expect(shop().testClient().login(7)).rejects.toThrow("id");
});
