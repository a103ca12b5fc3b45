import { expect, test } from "bun:test";
import { abort, Blueprint, bearerTokenBackend } from "flasgo-bun";
import { z } from "zod";
import { makeApp } from "../support/app.ts";

test("a route's middleware runs in order, inside the app's, around validation and the handler", async () => {
  const { app } = makeApp();
  let steps: string[] = [];
  const layer = (name: string) => async (_req, next) => {
    steps.push(name);
    steps.push(`${name} ${(await next()).status}`);
  };
  app.use(layer("app"));
  app.beforeRequest(() => void steps.push("hook"));
  const schema = { query: z.object({ q: z.string() }) };
  app.get("/own", { use: [layer("a"), layer("b")], schema }, () => void steps.push("handler"));
  app.get("/other", () => "");
  app.mount("/mount", () => new Response(""), { use: [layer("m")] });
  const stepsOf = async (path: string) => {
    steps = [];
    await app.testClient().get(path);
    return steps.join();
  };
  expect(await stepsOf("/own?q=1")).toBe("app,hook,a,b,handler,b 204,a 204,app 204");
  expect(await stepsOf("/own")).toBe("app,hook,a,b,b 422,a 422,app 422");
  expect(await stepsOf("/other")).toBe("app,hook,app 200");
  expect(await stepsOf("/mount/x")).toBe("app,hook,m,m 200,app 200");
});

test("a route's middleware that answers by itself cannot skip its authorization or limits", async () => {
  const { app } = makeApp();
  app.registerAuthBackend(
    "default",
    bearerTokenBackend((token) => token === "good" && { id: 1 }),
  );
  const rateLimit = { limit: 1, per: "hour", key: (req) => String(req.user.id) };
  app.get("/", { authorize: true, rateLimit, use: [() => "cached"] }, () => abort(500));
  const status = async (headers) => (await app.testClient().get("/", { headers })).status;
  const good = { authorization: "Bearer good" };
  expect([await status({}), await status(good), await status(good)]).toEqual([401, 200, 429]);
});

test("use takes a list of functions, and belongs to a route", () => {
  expect(() => makeApp().app.get("/", { use: () => {} }, () => "")).toThrow("must be a list of functions");
  expect(() => new Blueprint("/a", { use: [] })).toThrow('"use"');
});

test("req.route gives the pattern and name that matched", async () => {
  const { app } = makeApp();
  const routes = [];
  app.beforeRequest((req) => void routes.push(req.route));
  const team = new Blueprint("/teams/<int:team>", { name: "team" });
  team.get("/members/<name>", { name: "member" }, () => "");
  app.register(team);
  app.mount("/old", () => new Response());
  for (const path of ["/teams/1/members/ada", "/old/x", "/none"]) await app.testClient().get(path);
  expect(routes).toEqual([
    { path: "/teams/<int:team>/members/<name>", name: "team.member" },
    { path: "/old" },
    undefined,
  ]);
});
