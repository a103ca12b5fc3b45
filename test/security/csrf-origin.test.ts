import { describe, expect, test } from "bun:test";
import { Blueprint, login, Markup } from "flasgo-bun";
import { makeApp, serve } from "../support/app.ts";
import { clickThrough, openBrowser, pageText } from "../support/browser.ts";
import { CHECKOUT, succeed } from "../support/process.ts";
import { lacks } from "../support/tools.ts";
import { connectSocket } from "../support/websocket.ts";

const bare = async (app, path: string, headers = {}) =>
  (await app.testClient().post(path, { csrf: false, headers })).status;

test.each([
  [{}, 200],
  [{ "sec-fetch-site": "same-origin" }, 200],
  [{ "sec-fetch-site": "none" }, 200],
  [{ origin: "http://localhost" }, 200],
  [{ referer: "http://localhost/form" }, 200],
  [{ "sec-fetch-site": "cross-site", origin: "https://app.example" }, 200],
  [{ "sec-fetch-site": "cross-site" }, 403],
  [{ "sec-fetch-site": "same-site", origin: "http://a.localhost" }, 403],
  [{ origin: "http://localhost:3000" }, 403],
  [{ origin: "null" }, 403],
  [{ referer: "https://evil.example/" }, 403],
])("with no token, %j gives %d on a route and on a mount", async (headers, status) => {
  const { app } = makeApp({ csrf: "origin", settings: { CSRF_TRUSTED_ORIGINS: ["https://app.example"] } });
  app.post("/", () => "saved");
  app.mount("/other", () => new Response("saved"));
  expect([await bare(app, "/", headers), await bare(app, "/other/a", headers)]).toEqual([status, status]);
});

test("the innermost of the app, a blueprint and a route decides", async () => {
  const { app } = makeApp();
  const api = new Blueprint("/api", { csrf: "origin" });
  api.post("/a", () => "");
  api.post("/token", { csrf: true }, () => "");
  app.register(api);
  app.post("/b", { csrf: "origin" }, () => "");
  app.post("/default", () => "");
  const paths = ["/api/a", "/api/token", "/b", "/default"];
  expect(await Promise.all(paths.map((path) => bare(app, path, { origin: "http://localhost" })))).toEqual([
    200, 403, 200, 403,
  ]);
});

test("sockets keep their origin check", async () => {
  const { app } = makeApp({ csrf: "origin" });
  app.ws("/a", {});
  app.ws("/b", { csrf: "origin" }, {});
  const url = `http://127.0.0.1:${(await serve(app)).port}`;
  for (const path of ["/a", "/b"]) {
    await connectSocket(url + path, { origin: url });
    await expect(connectSocket(url + path, { origin: "https://evil.example" })).rejects.toThrow();
  }
});

test("it fails at start-up where it would check nothing, and so does any other word", () => {
  const settings = { CSRF_CHECK_ORIGIN: false };
  expect(() => makeApp({ csrf: "origin", settings }).app.openapiSpec()).toThrow(/The app has.*CSRF_CHECK_ORIGIN/);
  const { app } = makeApp({ settings });
  app.post("/a", { csrf: "origin" }, () => "");
  expect(() => app.post("/b", { csrf: "token" }, () => "")).toThrow('"origin"');
  expect(() => app.openapiSpec()).toThrow(/POST \/a has.*CSRF_CHECK_ORIGIN/);
  expect(() => makeApp({ csrf: false }).app.openapiSpec()).toThrow('can only be "origin"');
});

describe("the default's refusal", () => {
  test.skipIf(lacks("curl"))("tells a newcomer's curl the fix, which works", async () => {
    const curl = async (options: object, ...flags: string[]) => {
      const { app, logs } = makeApp(options);
      app.post("/", () => "saved");
      const url = `http://127.0.0.1:${(await serve(app)).port}`;
      const text = await succeed(
        ["curl", "--silent", "--noproxy", "*", "-X", "POST", ...flags.map((flag) => flag.replace("URL", url)), url],
        CHECKOUT,
      );
      return { text, advice: logs.at(-1).advice, reason: logs.at(-1).reason };
    };
    for (const flags of [[], ["-H", "Origin: URL"]]) {
      const { text, advice, reason } = await curl({}, ...flags);
      expect(reason).not.toContain(advice);
      expect([JSON.parse(text).detail, advice]).toEqual(Array(2).fill(expect.stringContaining('set csrf: "origin"')));
    }
    expect((await curl({ csrf: "origin" })).text).toBe("saved");
  });

  test("keeps that advice from anyone else, and in the log", async () => {
    const { app, logs } = makeApp();
    app.post("/", () => "saved");
    for (const [clientIp, headers] of [
      ["203.0.113.5", {}],
      ["127.0.0.1", { "x-forwarded-for": "203.0.113.5" }],
    ]) {
      const { detail } = await (await app.testClient({ clientIp }).post("/", { csrf: false, headers })).json();
      expect([detail.includes("csrf:"), logs.at(-1).advice.includes('csrf: "origin"')]).toEqual([false, true]);
    }
  });
});

test.skipIf(lacks("chromium"))(
  "in Chromium, the site's own page passes, and another origin and a sibling subdomain do not",
  async () => {
    const { app } = makeApp({
      csrf: "origin",
      settings: { ALLOWED_HOSTS: [".localhost"], SECURITY_HEADERS: { "content-security-policy": null } },
    });
    const saved = [];
    app.get(
      "/",
      (req) =>
        login({ id: "ada" }) ??
        new Markup(`<form method="post" action="${req.query.get("to")}"><button>Go</button></form>`),
    );
    app.post("/save", (req) => saved.push(req.headers.get("origin")) && "saved");
    const { port } = await serve(app);
    const [own, view] = [`http://www.origin.localhost:${port}`, openBrowser()];
    const outcomes = [];
    for (const origin of [own, `http://evil.origin.localhost:${port}`, `http://elsewhere.localhost:${port}`]) {
      await view.navigate(`${origin}/?to=${own}/save`);
      await view.evaluate(
        `fetch("${own}/save", { method: "POST", mode: "no-cors", credentials: "include" }).then(() => 0, () => 0)`,
      );
      await clickThrough(view, "button");
      outcomes.push(await pageText(view));
    }
    expect(outcomes).toEqual(["saved", ...Array(2).fill(expect.stringContaining("are not accepted"))]);
    expect(saved).toEqual([own, own]);
  },
  120_000,
);
