import { describe, expect, test } from "bun:test";
import { abort, Blueprint, hasScope } from "flasgo-bun";
import { makeApp } from "../support/app.ts";

test("blueprints nest, and their hooks and error handlers stay inside", async () => {
  const { app } = makeApp();
  const org = new Blueprint("/orgs/<org>/");
  const team = new Blueprint("/teams");
  for (const [name, group] of Object.entries({ app, org, team })) {
    group.afterRequest((_req, res) => res.headers.append("x-through", name));
    group.errorHandler(410, () => name);
  }
  team.get("", (req) => req.params);
  team.get("/gone", () => abort(410));
  org.register(team);
  app.register(org);
  app.get("/gone", () => abort(410));

  const client = app.testClient();
  const response = await client.get("/orgs/acme/teams");
  expect([await response.json(), response.headers.get("x-through")]).toEqual([{ org: "acme" }, "team, org, app"]);
  expect(await (await client.get("/orgs/acme/teams/gone")).text()).toBe("team");
  const outside = await client.get("/gone");
  expect([await outside.text(), outside.headers.get("x-through")]).toEqual(["app", "app"]);
  expect(() => team.get("/late", () => "")).toThrow("already registered");
});

test("a blueprint's authorize adds to a route's own, and only false opts out", async () => {
  const { app } = makeApp();
  app.registerAuthBackend("test", (req) => req.query.has("s") && { id: 1, scopes: req.query.getAll("s") });
  const staff = new Blueprint("/staff", { authorize: { backend: "test", require: [hasScope("staff")] } });
  staff.get("/pay", { authorize: { require: [hasScope("pay")] } }, () => "");
  staff.get("/same", { authorize: true }, () => "");
  staff.get("/open", { authorize: false }, () => "");
  app.register(staff);
  const status = async (path: string) => (await app.testClient().get(`/staff/${path}`)).status;
  const paths = ["pay", "pay?s=pay", "pay?s=staff", "pay?s=staff&s=pay", "same?s=x", "same?s=staff", "open"];
  expect(await Promise.all(paths.map(status))).toEqual([401, 403, 403, 200, 403, 200, 200]);
});

test("a route cannot swap its blueprint's backend for another", () => {
  const { app } = makeApp();
  const staff = new Blueprint("/staff", { authorize: true });
  staff.get("/", { authorize: { backend: "other" } }, () => "");
  app.register(staff);
  expect(() => app.fetch(new Request("http://localhost/"))).toThrow('"default" and "other"');
});

describe("mount", () => {
  function mounted(options = {}) {
    const { app } = makeApp();
    const outer = new Blueprint("/t/<tenant>");
    const echo = async (request, server) =>
      Response.json([request.method, request.url, await request.text(), server.requestIP(request).address]);
    outer.mount("/legacy", echo, options);
    outer.get("/legacy/own", () => ["own"]);
    app.register(outer);
    return app.testClient({ clientIp: "203.0.113.5" });
  }

  test("hands over every method, without the prefix", async () => {
    const client = mounted();
    const seen = async (response: Promise<Response>) => (await response).json();
    expect(await seen(client.get("/t/a/legacy"))).toEqual(["GET", "http://localhost/", "", "203.0.113.5"]);
    expect(await seen(client.put("/t/a/%6cegacy/x%2Fy/?q=1", { body: "hi" }))).toEqual([
      "PUT",
      "http://localhost/x%2Fy/?q=1",
      "hi",
      "203.0.113.5",
    ]);
    expect(await seen(client.get("/t/a/legacy/own"))).toEqual(["own"]);
    expect((await client.get("/t/a/legacyish")).status).toBe(404);
  });

  test("keeps the body limit, for a chunked body too", async () => {
    const body = new Blob(["x".repeat(11)]).stream();
    expect((await mounted({ maxBodyBytes: 10 }).post("/t/a/legacy", { body })).status).toBe(413);
  });

  test("passes on a form that the CSRF check has read", async () => {
    const { app } = makeApp();
    app.get("/token", (req) => req.csrfToken());
    app.mount("/", async (request) => new Response((await request.formData()).get("a")));
    const client = app.testClient();
    const csrf_token = await (await client.get("/token")).text();
    expect(await (await client.post("/", { form: { a: "1", csrf_token } })).text()).toBe("1");
  });
});
