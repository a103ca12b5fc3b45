import { Database } from "bun:sqlite";
import { expect, onTestFinished, test } from "bun:test";
import { createTRPCClient, httpBatchLink, httpBatchStreamLink } from "@trpc/client";
import { initTRPC } from "@trpc/server";
import { fetchRequestHandler } from "@trpc/server/adapters/fetch";
import { betterAuth } from "better-auth";
import { getMigrations } from "better-auth/db/migration";
import { Blueprint, currentUser } from "flasgo-bun";
import { z } from "zod";
import { makeApp, SECRET, serve } from "../support/app.ts";
import { freePort } from "../support/tools.ts";

test("with stripPrefix: false, the handler sees the whole path as the client spelt it", async () => {
  const { app } = makeApp();
  const team = new Blueprint("/t/<team>");
  team.mount("/whole", (request) => new Response(request.url), { stripPrefix: false });
  app.register(team);
  for (const path of ["/t/a/whole", "/t/a/whole/", "/t/a%20b/whole/x%2Fy?q=%26"])
    expect(await (await app.testClient().get(path)).text()).toBe(`http://localhost${path}`);
  expect((await app.testClient().post("/t/a/whole", { csrf: false })).status).toBe(403);
  expect(() => makeApp().app.mount("/a", fetch, { stripPrefix: "no" })).toThrow("true or false");
});

test("better-auth signs a user up, in and out, and its session authorizes the app's routes", async () => {
  const port = freePort();
  const origin = `http://127.0.0.1:${port}`;
  const options = {
    baseURL: origin,
    secret: SECRET,
    database: new Database(":memory:"),
    emailAndPassword: { enabled: true },
    telemetry: { enabled: false },
    logger: { disabled: true },
    // It skips its own origin check under NODE_ENV=test.
    advanced: { disableOriginCheck: false },
  };
  await (await getMigrations(options)).runMigrations();
  const auth = betterAuth(options);

  const { app } = makeApp();
  app.mount("/api/auth", auth.handler, { stripPrefix: false, csrf: false });
  app.registerAuthBackend("default", async (req) => (await auth.api.getSession({ headers: req.headers }))?.user);
  app.get("/me", { authorize: true }, (req) => ({ id: req.user.id }));
  const server = await app.run({ port });
  onTestFinished(() => server.stop());

  const post = (path: string, body: object, headers = {}) =>
    fetch(`${origin}/api/auth/${path}`, {
      method: "POST",
      body: JSON.stringify(body),
      headers: { "content-type": "application/json", origin, ...headers },
    });
  const account = { email: "ada@example.com", password: "a long enough password" };
  const { user } = await (await post("sign-up/email", { ...account, name: "Ada" })).json();
  expect((await post("sign-in/email", { ...account, password: "a wrong password" })).status).toBe(401);
  const signedIn = await post("sign-in/email", account);
  expect(signedIn.headers.get("x-frame-options")).toBe("DENY");
  const cookie = signedIn.headers.getSetCookie()[0].split(";")[0];
  const me = () => fetch(`${origin}/me`, { headers: { cookie } });
  expect(await (await me()).json()).toEqual({ id: user.id });

  expect((await post("sign-out", {}, { cookie, origin: "https://evil.example" })).status).toBe(403);
  expect((await post("sign-out", {}, { cookie })).headers.getSetCookie().length).toBeGreaterThan(1);
  expect((await me()).status).toBe(401);
}, 30_000);

test("tRPC answers batched queries, mutations and streams, behind the app's auth", async () => {
  const t = initTRPC.create();
  const router = t.router({
    me: t.procedure.query(({ ctx }) => ctx.user),
    double: t.procedure.input(z.number()).mutation(({ input }) => input * 2),
    count: t.procedure.query(async function* () {
      yield 1;
      await Bun.sleep(1);
      yield currentUser.id;
    }),
  });
  const { app } = makeApp();
  app.registerAuthBackend("default", {
    ambient: false,
    authenticate: (req) => req.headers.get("authorization") === "Bearer good" && { id: "ada" },
  });
  const createContext = () => ({ user: currentUser.id });
  app.mount("/trpc", (req) => fetchRequestHandler({ endpoint: "/trpc", req, router, createContext }), {
    stripPrefix: false,
    authorize: true,
  });
  const url = `${(await serve(app)).url}/trpc`;
  const clientWith = (link, token = "good") =>
    createTRPCClient({ links: [link({ url, headers: { authorization: `Bearer ${token}` } })] });

  const client = clientWith(httpBatchLink);
  expect(await Promise.all([client.me.query(), client.me.query(), client.double.mutate(4)])).toEqual(["ada", "ada", 8]);
  await expect(client.double.mutate("x")).rejects.toMatchObject({ data: { code: "BAD_REQUEST" } });
  expect(await Array.fromAsync(await clientWith(httpBatchStreamLink).count.query())).toEqual([1, "ada"]);
  await expect(clientWith(httpBatchLink, "bad").me.query()).rejects.toMatchObject({
    meta: { response: expect.objectContaining({ status: 401 }) },
  });
});
