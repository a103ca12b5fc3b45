import { describe, expect, test } from "bun:test";
import { flash, login, Markup, redirect } from "flasgo-bun";
import { serve } from "../support/app.ts";
import { clickThrough, openBrowser, pageText } from "../support/browser.ts";
import { lacks } from "../support/tools.ts";
import { connectSocket } from "../support/websocket.ts";
import { accountsApp, KINDS, loggedIn, visit, whoIs } from "./support/accounts.ts";

const noBrowser = lacks("chromium");
const CROSS_SITE = { "sec-fetch-site": "cross-site", origin: "https://pay.example" };

describe.each(KINDS)("%s", (_, kind) => {
  test.each([
    ["Lax", "POST", CROSS_SITE, false],
    ["Lax", "POST", { origin: "https://pay.example" }, false],
    ["Lax", "POST", { origin: "null" }, false],
    ["Lax", "POST", { referer: "https://pay.example/done" }, false],
    ["Strict", "GET", CROSS_SITE, false],
    ["Strict", "GET", { referer: "https://mail.example/" }, false],
    ["Lax", "GET", CROSS_SITE, true],
    ["None", "POST", CROSS_SITE, true],
    ["Lax", "POST", { "sec-fetch-site": "same-site", origin: "http://a.localhost" }, true],
    ["Lax", "POST", { origin: "https://localhost:8443" }, true],
    ["Lax", "POST", { origin: "http://proxy.example", cookie: "flasgo-csrf=x" }, true],
    ["Lax", "POST", {}, true],
  ])("under %s, a %s with %j that only flashes sets a cookie: %p", async (sameSite, method, headers, isSet) => {
    const { app } = accountsApp({ ...kind(), settings: { SESSION_COOKIE_SAME_SITE: sameSite } });
    expect((await visit(app, "/flash", [], { method, headers })).lines.length).toBe(isSet ? 1 : 0);
  });

  test("a post from another site that stores more works, and so does one that came with the session", async () => {
    const { app } = accountsApp(kind());
    const post = { method: "POST", headers: CROSS_SITE };
    const { cookie } = await visit(app, "/login/ada", [], post);
    expect(await whoIs(app, cookie)).toBe("ada -");
    expect((await visit(app, "/flashes", (await visit(app, "/flash", cookie, post)).cookie)).text).toBe('["Thanks"]');
  });

  test("nor does a hook, an error handler, a logout or a page take the browser's cookies from it", async () => {
    const { app } = accountsApp(kind());
    app.afterRequest(() => flash("From a hook"));
    app.errorHandler(403, () => flash("Refused") ?? redirect("/"));
    app.post("/receipt", { csrf: false }, () => new Markup("<p>"));
    for (const [path, headers] of [
      ["/save", CROSS_SITE],
      ["/logout", CROSS_SITE],
      ["/receipt", CROSS_SITE],
      ["/receipt", { origin: "null" }],
    ]) {
      expect((await visit(app, path, [], { method: "POST", headers })).response.headers.getSetCookie()).toEqual([]);
    }
  });

  test.skipIf(noBrowser)(
    "in Chromium, the login holds when a payment page posts back",
    async () => {
      const { app } = accountsApp({ ...kind(), settings: { ALLOWED_HOSTS: [".localhost"] } });
      app.post("/paid", { csrf: false }, () => flash("Paid") ?? redirect("/me"));
      app.get("/enter", () => login({ id: "ada" }) ?? redirect("/me"));
      app.get(
        "/pay",
        (req) => new Markup(`<form method="post" action="${req.query.get("back")}"><button>Pay</button></form>`),
      );
      const { port } = await serve(app);
      const [shop, view] = [`http://t${crypto.randomUUID().slice(0, 8)}.localhost:${port}`, openBrowser()];
      await view.navigate(`${shop}/enter`);
      await view.navigate(`http://pay.localhost:${port}/pay?back=${shop}/paid`);
      await clickThrough(view, "button");
      await view.navigate(`${shop}/me`);
      expect(await pageText(view)).toBe("ada -");
    },
    120_000,
  );

  function tokenApp(options = {}) {
    const settings = { CSRF_TRUSTED_ORIGINS: ["https://app.example"] };
    const { app, logs } = accountsApp({ ...kind(), settings, ...options });
    const seen = [];
    app.registerAuthBackend("query", { authenticate: (req) => ({ id: req.query.get("token") }), ambient: false });
    app.beforeRequest((req) => {
      if (!req.query.has("token")) return;
      seen.push(req.session.get("_user_id") ?? null);
      req.session.set("value", req.query.get("token"));
    });
    const byToken = { authorize: { backend: "query" } };
    app.ws("/socket", byToken, { open: (ws) => ws.send(`${ws.data.user.id} ${ws.data.session.get("_user_id")}`) });
    app.post("/call", byToken, (req) => new Markup(req.csrfToken()));
    app.post("/hand-over", byToken, (req) => login(req.user));
    return { app, seen, logs };
  }

  test("a foreign page's socket, let in by a token of its own, has no session", async () => {
    const { app, seen } = tokenApp();
    const { port } = await serve(app);
    const cookie = `flasgo-session=${await loggedIn(app, "ada")}`;
    const greeting = async (headers: object) =>
      (await connectSocket(`http://127.0.0.1:${port}/socket?token=mallory`, { cookie, ...headers })).next();
    for (const origin of ["https://evil.example", "null", "http://127.0.0.1:1"]) {
      expect(await greeting({ origin })).toBe("mallory undefined");
    }
    expect([seen, await whoIs(app, cookie.split("=")[1])]).toEqual([[null, null, null], "ada -"]);
    for (const headers of [{ origin: `http://127.0.0.1:${port}` }, { origin: "https://app.example" }, {}]) {
      expect(await greeting(headers)).toBe("mallory ada");
    }
  });

  test("nor has its form post, which sets no cookie, unless the app agreed to that origin", async () => {
    const { app, seen } = tokenApp({ cors: { origins: ["https://spa.example"], credentials: true } });
    const cookie = await loggedIn(app, "ada");
    const post = (headers: object) => visit(app, "/call?token=mallory", cookie, { method: "POST", headers });
    const { status, response } = await post({ origin: "http://evil.localhost", "sec-fetch-site": "same-site" });
    expect([status, response.headers.getSetCookie(), await whoIs(app, cookie)]).toEqual([200, [], "ada -"]);
    for (const headers of [{}, { origin: "https://spa.example" }, { ...CROSS_SITE, authorization: "Bearer a" }])
      await post(headers);
    expect(seen).toEqual([null, "ada", "ada", "ada"]);
  });

  test.each([
    [{ "content-type": "application/json" }, "ada"],
    [{ "x-api-key": "k" }, "ada"],
    [{ "content-type": "TEXT/plain; a=application/json" }, null],
    [{ "content-type": "application/json, text/plain" }, null],
    [{ "content-type": "multipart/form-data; boundary=b" }, null],
    [{ "content-type": "text/ping" }, null],
  ])("a foreign post with %j keeps the session only if it took a preflight", async (extra, user) => {
    const { app, seen, logs } = tokenApp();
    const headers = { ...CROSS_SITE, ...extra };
    await visit(app, "/call?token=t", await loggedIn(app, "ada"), { method: "POST", headers });
    expect(seen).toEqual([user]);
    expect(logs.map(({ advice }) => advice)).toEqual(user ? [] : [expect.stringContaining("CSRF_TRUSTED_ORIGINS")]);
  });

  test("a portal's post still hands a user over, or starts a session", async () => {
    const { app, seen } = tokenApp();
    const post = (path: string, cookies: string[]) =>
      visit(app, path, cookies, { method: "POST", headers: CROSS_SITE });
    for (const cookies of [[], [await loggedIn(app, "ada")]]) {
      expect(await whoIs(app, (await post("/hand-over?token=bob", cookies)).cookie)).toBe("bob bob");
    }
    expect(await whoIs(app, (await post("/call?token=course", [])).cookie)).toBe("nobody course");
    expect(seen).toEqual([null, null, null]);
  });
});
