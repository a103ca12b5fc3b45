import { expect, test } from "bun:test";
import { chmodSync } from "node:fs";
import { deleteCookie, login, redirect, render, sessionBackend, setCookie, urlFor } from "flasgo-bun";
import { makeApp, serve } from "../support/app.ts";
import { clickThrough, openBrowser, pageText } from "../support/browser.ts";
import { CHECKOUT, start } from "../support/process.ts";
import { eventually, freePort, lacks, tempFolder } from "../support/tools.ts";
import { MapStore, visit } from "./support/accounts.ts";

function shop(options = {}) {
  const staticFolder = tempFolder({ "style.css": "p { color: rgb(1, 2, 3) }" });
  const { app } = makeApp({ basePath: "/shop/", staticFolder, ...options });
  app.configureTemplates({
    "login.html": `<link rel="stylesheet" href="{{ url_for('static', filename='style.css') }}"><p>Log in</p>
      <form method="post" action="{{ url_for('login') }}">{{ csrf_input() }}<button>Go</button></form>`,
    "link.html": "{{ url_for('account') }}",
  });
  app.registerAuthBackend(
    "default",
    sessionBackend((id) => ({ id })),
  );
  app.errorHandler(401, () => redirect("/login"));
  app.get("/", () => "home");
  app.get("/login", { name: "login" }, () => render("login.html"));
  app.post("/login", () => login({ id: "ada" }) ?? redirect(urlFor("account")));
  app.get(
    "/account/",
    { name: "account", authorize: true },
    (req) => `${req.user.id} ${urlFor("account", { _external: true })}`,
  );
  for (const path of ["/shopping", "/shop/items", "/shop/login"]) app.get(path, () => "");
  app.get("/go", (req) => redirect(req.query.get("to")));
  app.get(
    "/cookies",
    () => void [setCookie("a", "1"), deleteCookie("b"), setCookie("c", "1", { path: "/" }), setCookie("__Host-d", "1")],
  );
  return app;
}

const pathsOf = (response: Response) => response.headers.getSetCookie().map((line) => /Path=([^;]*)/.exec(line)[1]);

test("URLs have the prefix, outside a request too", () => {
  const app = shop();
  expect([app.urlFor("account", { tab: 2 }), app.renderTemplate("link.html")]).toEqual([
    "/shop/account/?tab=2",
    "/shop/account/",
  ]);
});

test.each([
  ["/", "/shop/"],
  ["/login?next=/a#top", "/shop/login?next=/a#top"],
  ["/account", "/shop/account"],
  ["/shopping", "/shop/shopping"],
  ["/shop/login", "/shop/login"],
  ["/shop", "/shop"],
  ["/shop/items?page=2", "/shop/shop/items?page=2"],
  ["/shop/shop/items", "/shop/shop/items"],
  ["/blog/", "/blog/"],
  ["login", "login"],
  ["//other.example/login", "//other.example/login"],
  ["https://other.example/login", "https://other.example/login"],
])("a redirect to %s goes to %s", async (to, location) => {
  const { response } = await visit(shop(), `/go?to=${encodeURIComponent(to)}`);
  expect(response.headers.get("location")).toBe(location);
});

test("the added slash and the policy's report address follow it", async () => {
  const { headers } = (await visit(shop({ settings: { DEBUG: true } }), "/account?a=1")).response;
  expect(headers.get("location")).toBe("/shop/account/?a=1");
  expect(headers.get("content-security-policy")).toEndWith("report-uri /shop/_flasgo/csp-report");
});

test("cookies take it as their path, unless told otherwise or named __Host-", async () => {
  expect(pathsOf((await visit(shop(), "/cookies")).response)).toEqual(["/shop", "/shop", "/", "/"]);
  for (const [settings, path] of [
    [{}, "/shop"],
    [{ SESSION_COOKIE_PATH: "/" }, "/"],
    [{ SESSION_COOKIE_NAME: "__Host-s", CSRF_COOKIE_NAME: "__Host-c" }, "/"],
  ]) {
    const { response } = await visit(shop({ settings, csrf: "origin" }), "/login", [], { method: "POST" });
    expect(pathsOf(response)).toEqual([path, path]);
  }
});

test("the test client logs in and posts under it, with a store", async () => {
  const client = shop({ sessionStore: new MapStore() }).testClient();
  const account = await client.post("/login", { followRedirects: true });
  expect(await account.text()).toBe("ada http://localhost/shop/account/");
  await client.login({ id: "bob" });
  expect(await (await client.get("/account/")).text()).toStartWith("bob ");
});

test.each(["shop", "//shop", "/a/../b", "/a b", "/a?b", "/a;b", "https://example.com/shop", 7])(
  "%p fails at start-up",
  (basePath) => {
    expect(() => makeApp({ basePath })).toThrow("basePath");
  },
);

test.skipIf([lacks("nginx"), lacks("chromium")].includes(true))(
  "behind the manual's nginx block, a browser logs in under the prefix",
  async () => {
    const app = shop({ settings: { ALLOWED_HOSTS: [".localhost"], TRUSTED_PROXIES: ["127.0.0.1"] } });
    const [folder, port] = [tempFolder(), freePort()];
    chmodSync(folder, 0o755);
    const documented = /```nginx\n(.*?)```/s
      .exec(await Bun.file(`${CHECKOUT}/docs/sub-path.md`).text())[1]
      .replace("127.0.0.1:8000", `127.0.0.1:${(await serve(app)).port}`);
    const scratch = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map((kind) => `${kind}_temp_path ${folder};`);
    const neighbour = 'location / { default_type text/plain; return 200 "cookies:$http_cookie"; }';
    const server = `server { listen 127.0.0.1:${port}; ${neighbour} ${documented} }`;
    await Bun.write(
      `${folder}/nginx.conf`,
      `daemon off; master_process off; pid ${folder}/pid; events {} http { access_log off; ${scratch.join("")} ${server} }`,
    );
    start(["nginx", "-e", "stderr", "-c", `${folder}/nginx.conf`], folder);
    await eventually(() => fetch(`http://127.0.0.1:${port}`));

    const [origin, view] = [`http://prefix.localhost:${port}`, openBrowser()];
    await view.navigate(`${origin}/shop/account`);
    expect(await view.evaluate('[location.pathname, getComputedStyle(document.querySelector("p")).color]')).toEqual([
      "/shop/login",
      "rgb(1, 2, 3)",
    ]);
    await clickThrough(view, "button");
    expect(await pageText(view)).toBe(`ada ${origin}/shop/account/`);
    await view.navigate(`${origin}/shop`);
    expect(await pageText(view)).toBe("home");
    await view.navigate(`${origin}/blog`);
    expect(await pageText(view)).toBe("cookies:");
  },
  120_000,
);
