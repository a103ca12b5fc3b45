import { expect, test } from "bun:test";
import { login, redirect, reply, urlFor } from "flasgo-bun";
import { makeApp, serve } from "../support/app.ts";
import { openBrowser } from "../support/browser.ts";
import { lacks } from "../support/tools.ts";

const METHODS = ["GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS"];
const STATUSES = [300, 301, 302, 303, 305, 307, 308];
const followRedirects = true;

function redirectingApp() {
  const { app } = makeApp();
  const anyMethod = { methods: METHODS, csrf: false };
  app.get("/", () => reply("<p>Home", 200, { "content-type": "text/html" }));
  app.route("/go/<int:status>", anyMethod, (req) => reply("", req.params.status, { location: "/end#part" }));
  app.route("/end", anyMethod, async (req) => {
    const headers = ["content-type", "content-language", "x-mine", "authorization"].map((name) =>
      req.headers.get(name),
    );
    return reply("", 200, { "x-seen": JSON.stringify([req.method, await req.text(), ...headers]) });
  });
  app.get("/chain/<int:left>", ({ params }) => (params.left === 0 ? "end" : redirect(`/chain/${params.left - 1}`)));
  return app;
}

/** Runs in Chromium too, so it uses nothing from outside itself. */
async function tryAll(send, methods, statuses) {
  const outcomes = {};
  for (const method of methods) {
    for (const status of statuses) {
      const headers = { "content-type": "text/csv", "content-language": "de", "x-mine": "1", authorization: "Own x" };
      const body = method === "GET" || method === "HEAD" ? undefined : "a,b";
      const response = await send(method, `/go/${status}`, { headers, body });
      const path = response.url.replace(/^.*?\/\/[^/]+/, "");
      outcomes[`${method} ${status}`] = [response.status, response.redirected, path, response.headers.get("x-seen")];
    }
  }
  for (const length of [20, 21]) {
    outcomes[length] = await send("GET", `/chain/${length}`, {}).then(
      (response) => response.status,
      () => "failed",
    );
  }
  return outcomes;
}

test.skipIf(lacks("chromium"))(
  "every method and status ends as it does in Chromium",
  async () => {
    const app = redirectingApp();
    const browser = openBrowser();
    await browser.navigate((await serve(app)).url);
    const send = "(method, path, init) => fetch(path, { method, cache: 'no-store', ...init })";
    const expected = await browser.evaluate(`(${tryAll})(${send}, ...${JSON.stringify([METHODS, STATUSES])})`);
    const client = app.testClient();
    const follow = (method, path, init) => client.request(method, path, { ...init, followRedirects });
    expect(await tryAll(follow, METHODS, STATUSES)).toEqual(expected);
    expect(expected["DELETE 302"][3]).toStartWith('["DELETE","a,b"');
  },
  60_000,
);

test("a repeated request carries the same files, and the token that it had", async () => {
  const { app } = makeApp();
  app.post("/moved", () => redirect("/upload", 307));
  app.post("/login", () => login({ id: 1 }) ?? redirect("/upload", 307));
  app.post("/upload", async (req) => (await req.form()).file("photo").text());
  const options = { files: { photo: new File(["pixels"], "a.png") }, followRedirects };
  expect(await (await app.testClient().post("/moved", options)).text()).toBe("pixels");
  expect((await app.testClient().post("/login", options)).status).toBe(403);
});

test("credentials stay with their origin, and another scheme is not the app", async () => {
  const { app } = makeApp();
  app.get("/secure", () => redirect("https://localhost/end"));
  app.get("/native", () => redirect("myapp://localhost/end"));
  app.get("/end", (req) => [req.scheme, req.headers.get("authorization")]);
  const options = { headers: { authorization: "Own x" }, followRedirects };
  expect(await (await app.testClient().get("/secure", options)).json()).toEqual(["https", null]);
  expect((await app.testClient().get("/native", options)).status).toBe(302);
});

test("under a base path the client is the proxy, and stops where the app does", async () => {
  const { app } = makeApp({ basePath: "/shop" });
  app.get("/old", () => redirect(urlFor("cart")));
  app.get("/out", () => reply("", 302, { location: "http://localhost/blog" }));
  app.get("/cart", { name: "cart" }, (req) => req.path);
  for (const path of ["/old", "/shop/old"]) {
    const response = await app.testClient().get(path, { followRedirects });
    expect([response.url, await response.text()]).toEqual(["http://localhost/shop/cart", "/cart"]);
  }
  expect((await app.testClient().get("/out", { followRedirects })).status).toBe(302);
});

test("a stream cannot be sent twice", async () => {
  const send = (status) =>
    redirectingApp()
      .testClient()
      .put(`/go/${status}`, { body: new Blob(["a"]).stream(), followRedirects });
  await expect(send(307)).rejects.toThrow("answer 303");
  expect((await send(303)).status).toBe(200);
});
