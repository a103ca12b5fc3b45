import { afterEach, expect, setSystemTime, test } from "bun:test";
import { redirect, reply, setCookie } from "flasgo-bun";
import { makeApp } from "../support/app.ts";

afterEach(() => setSystemTime());

test("the jar honours path, domain, expiry and deletion, and belongs to one client", async () => {
  const { app } = makeApp();
  const lines = [
    "site=1; Path=/",
    "deep=2; Path=/a",
    "brief=3; Path=/; Max-Age=10",
    "here=4",
    "past=5; Path=/; Expires=Thu, 01 Jan 1970 00:00:00 GMT",
    "alien=6; Path=/; Domain=other.example",
  ];
  app.get("/dir/set", () =>
    reply(
      "",
      200,
      lines.map((line) => ["set-cookie", line]),
    ),
  );
  app.get("/<path:_>", (req) => req.headers.get("cookie") ?? "");
  const client = app.testClient();
  const sent = async (path: string, who = client) => (await who.get(path)).text();
  await client.get("/dir/set");
  expect([await sent("/a/b"), await sent("/ab"), await sent("/dir/x")]).toEqual([
    "deep=2; site=1; brief=3",
    "site=1; brief=3",
    "here=4; site=1; brief=3",
  ]);
  setSystemTime(Date.now() + 11_000);
  client.cookies.delete("site");
  client.cookies.set("own", "é");
  expect([await sent("/x"), client.cookies.get("own"), await sent("/x", app.testClient())]).toEqual([
    "own=%C3%A9",
    "é",
    "",
  ]);
});

test("redirects are followed as a browser follows them, and never off the site", async () => {
  const { app } = makeApp();
  app.post("/go/<int:status>", (req) => setCookie("hop", "1") ?? redirect("/end", req.params.status));
  app.route("/end", { methods: ["GET", "POST"] }, async (req) => [
    req.method,
    await req.text(),
    req.cookies.get("hop"),
  ]);
  app.get("/out", () => redirect("https://other.example/"));
  app.get("/loop", () => redirect("/loop"));
  const client = app.testClient();
  const followRedirects = true;
  expect((await client.post("/go/302")).status).toBe(302);
  const followed = await client.post("/go/303", { json: 1, followRedirects });
  expect([followed.url, await followed.json()]).toEqual(["http://localhost/end", ["GET", "", "1"]]);
  expect(await (await client.post("/go/307", { json: 1, followRedirects })).json()).toEqual(["POST", "1", "1"]);
  expect((await client.get("/out", { followRedirects })).status).toBe(302);
  await expect(client.get("/loop", { followRedirects })).rejects.toThrow("Look for a loop");
});

test("it uses an allowed host, and the address and base that it is given", async () => {
  const { app } = makeApp({ settings: { ALLOWED_HOSTS: [".shop.example"] } });
  app.post("/", (req) => `${req.clientIp} ${req.scheme}://${req.host} ${req.query.getAll("q")}`);
  expect(await (await app.testClient().post("/?q=a+b&q=%C3%A9#x")).text()).toBe("127.0.0.1 http://shop.example a b,é");
  expect(
    await (await app.testClient({ clientIp: "2001:db8::1", baseUrl: "https://a.shop.example" }).post("/")).text(),
  ).toBe("2001:db8::1 https://a.shop.example ");
});

test("mistakes in a test are named", async () => {
  const client = makeApp().app.testClient();
  await expect(client.post("/", { json: 1, form: {} })).rejects.toThrow("one body");
  await expect(client.post("/", { data: {} })).rejects.toThrow('Unknown option "data"');
});
