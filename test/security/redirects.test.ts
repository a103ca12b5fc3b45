import { expect, test } from "bun:test";
import { redirect } from "flasgo-bun";
import { makeApp, serve } from "../support/app.ts";

test("a browser that follows a redirect does not repeat the method", async () => {
  const { app } = makeApp({ csrf: "origin" });
  const methods = ["GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "PROPPATCH"];
  app.route("/item", { methods }, () => redirect("/list"));
  app.delete("/told", () => redirect("/list", 302));
  app.delete("/private", { authorize: true }, () => "");
  app.route("/list", { methods }, (req) => req.method);
  app.registerAuthBackend("default", () => null);
  app.errorHandler(401, () => redirect("/list"));
  const client = app.testClient();
  const statuses = await Promise.all(methods.map(async (method) => (await client.request(method, "/item")).status));
  expect(statuses).toEqual([302, 302, 302, 303, 303, 303, 303]);
  expect([
    (await client.delete("/told")).status,
    (await client.delete("/private")).status,
    redirect("/").status,
  ]).toEqual([302, 303, 302]);
  expect(await (await client.delete("/item", { followRedirects: true })).text()).toBe("GET");
  const url = `http://127.0.0.1:${(await serve(app)).port}`;
  const followed = async (path: string) => (await fetch(url + path, { method: "DELETE" })).text();
  expect([await followed("/item"), await followed("/told")]).toEqual(["GET", "DELETE"]);
});
