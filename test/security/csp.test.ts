import { describe, expect, test } from "bun:test";
import { abort, type FlasgoRequest, render, reply } from "flasgo-bun";
import { makeApp, serve } from "../support/app.ts";
import { openBrowser } from "../support/browser.ts";
import { eventually, lacks } from "../support/tools.ts";

const HEADER = "content-security-policy";
const DEFAULT = "default-src 'self'; base-uri 'self'; object-src 'none'; frame-ancestors 'none'";
const headersOf = async (options) => (await makeApp(options).app.testClient().get("/")).headers;

describe("added sources", () => {
  test.each([
    [{}, DEFAULT],
    [{ "script-src": ["https://cdn.example", "'self'"] }, `${DEFAULT}; script-src 'self' https://cdn.example`],
    [
      { "form-action": ["'self'"], "upgrade-insecure-requests": [] },
      `${DEFAULT}; form-action 'self'; upgrade-insecure-requests`,
    ],
    [
      { "object-src": ["'self'"], "base-uri": ["'none'"] },
      "default-src 'self'; base-uri 'none'; object-src 'self'; frame-ancestors 'none'",
    ],
    [
      { "worker-src": ["blob:"], "script-src": ["b.example"], "default-src": ["a.example"] },
      `${DEFAULT.replace("'self'", "'self' a.example")}; script-src 'self' a.example b.example; worker-src 'self' a.example b.example blob:`,
    ],
  ])("%j keeps what was allowed", async (csp, policy) => {
    expect((await headersOf({ csp })).get(HEADER)).toBe(policy);
  });

  test("add to the app's own policy, and a frame ancestor lifts X-Frame-Options", async () => {
    const settings = { SECURITY_HEADERS: { "Content-Security-Policy": "Default-Src 'none';" } };
    const headers = await headersOf({
      settings,
      csp: { "img-src": ["data:"], "frame-ancestors": ["https://a.example"] },
    });
    expect([headers.get(HEADER), headers.get("x-frame-options")]).toEqual([
      "default-src 'none'; frame-ancestors https://a.example; img-src data:",
      null,
    ]);
  });

  test.each([
    [{ "scripts-src": [] }, 'Did you mean "script-src"'],
    [{ "script-src": "https://cdn.example" }, "must be a list"],
    [{ "script-src": ["self"] }, `"'self'"`],
    [{ "script-src": ["a.example; object-src *"] }, "one source an entry"],
    [{ "script-src": ["a.example,b.example"] }, "one source an entry"],
    [{ "script-src": [undefined] }, "one source an entry"],
    [{ "script-src": ["'nonce-abc'"] }, "csp_nonce()"],
    [{ "img-src": ["'none'", "data:"] }, "give it alone"],
    ["default-src *", "must be an object"],
  ])("%j fails at start-up", (csp, message) => {
    expect(() => makeApp({ csp })).toThrow(message);
  });

  test("need a policy to add to", () => {
    expect(() => makeApp({ csp: {}, settings: { SECURITY_HEADERS: { [HEADER]: null } } })).toThrow(
      "SECURITY_HEADERS drops",
    );
  });
});

describe("a nonce", () => {
  async function policyWith(headers: Record<string, string>, options = {}) {
    const { app } = makeApp(options);
    app.get("/", (req) => reply(req.cspNonce(), 200, headers));
    const response = await app.testClient().get("/");
    const nonce = await response.text();
    return (name = HEADER) => response.headers.get(name)?.replaceAll(`'nonce-${nonce}'`, "N");
  }

  test("is new for each request, and in the policy only of those that read it, errors included", async () => {
    const { app } = makeApp();
    app.get("/", (req) => [req.cspNonce(), req.cspNonce()]);
    app.get("/plain", () => "");
    app.get("/gone", () => abort(410));
    app.errorHandler(410, (req) => [req.cspNonce()]);
    const client = app.testClient();
    const nonces = [];
    for (const path of ["/", "/", "/gone"]) {
      const response = await client.get(path);
      const [nonce, again = nonce] = await response.json();
      expect([again, nonce]).toEqual([nonce, expect.stringMatching(/^[\w-]{24}$/)]);
      expect(response.headers.get(HEADER)).toBe(
        `${DEFAULT}; script-src 'self' 'nonce-${nonce}'; style-src 'self' 'nonce-${nonce}'`,
      );
      nonces.push(nonce);
    }
    expect([new Set(nonces).size, (await client.get("/plain")).headers.get(HEADER)]).toEqual([3, DEFAULT]);
  });

  test.each([
    ["default-src 'none'", "default-src 'none'; script-src N; style-src N"],
    ["script-src a; script-src-elem b, style-src c", "script-src a N; script-src-elem b N, style-src c N"],
    ["img-src a", "img-src a"],
    ["script-src a; style-src 'unsafe-inline'", "script-src a N; style-src 'unsafe-inline'"],
    ["script-src 'unsafe-inline' 'strict-dynamic'", "script-src 'unsafe-inline' 'strict-dynamic' N"],
  ])("joins a response's own %p", async (own, policy) => {
    const header = await policyWith({ [HEADER]: own, [`${HEADER}-report-only`]: own });
    expect([header(), header(`${HEADER}-report-only`)]).toEqual([policy, policy]);
  });

  test("makes no policy where there is none, and keeps the page out of shared caches", async () => {
    const header = await policyWith(
      { "cache-control": "public, max-age=60" },
      { settings: { SECURITY_HEADERS: { [HEADER]: null } } },
    );
    expect([header(), header("cache-control")]).toEqual([undefined, "private, max-age=60"]);
  });

  test("cannot be had once the response has left", async () => {
    const { app } = makeApp();
    let kept: FlasgoRequest;
    app.get("/", (req) => {
      kept = req;
    });
    await app.testClient().get("/");
    expect(() => kept.cspNonce()).toThrow("before it leaves");
  });
});

describe("reports", () => {
  const report = (fields: object) => ({
    csrf: false,
    body: JSON.stringify({ "csp-report": { "effective-directive": "img-src", ...fields } }),
  });

  test("are neither asked for nor taken without DEBUG", async () => {
    const { app, logs } = makeApp();
    expect([(await app.testClient().post("/_flasgo/csp-report", report({}))).status, logs]).toEqual([404, []]);
  });

  test("skip the app's hooks, are logged once, without queries, and cannot fill the log", async () => {
    const { app, logs } = makeApp({ settings: { DEBUG: true } });
    app.beforeRequest(() => abort(401));
    const client = app.testClient();
    const post = async (options) => (await client.post("/_flasgo/csp-report", options)).status;
    for (const body of ["", "null", "[]", '{"csp-report":7}']) expect(await post({ csrf: false, body })).toBe(204);
    for (const query of ["a", "b"])
      await post(
        report({ "document-uri": `http://localhost/?${query}`, "blocked-uri": `https://a.example/b?${query}` }),
      );
    expect(logs).toMatchObject([
      {
        page: "http://localhost/",
        blocked: "https://a.example/b",
        fix: expect.stringContaining('csp: { "img-src": ["https://a.example"] }'),
      },
    ]);
    for (let line = 0; line < 300; line++) await post(report({ "line-number": line }));
    expect(logs).toHaveLength(200);
  });
});

test.skipIf(lacks("chromium"))(
  "in Chromium, a nonce and an added source run, and the rest is blocked and logged with its fix",
  async () => {
    const { app: cdn } = makeApp();
    cdn.get("/<name>", (req) => reply(`ran.push("${req.params.name}")`, 200, { "content-type": "text/javascript" }));
    const { port } = await serve(cdn);
    const { app, logs } = makeApp({
      settings: { DEBUG: true, ALLOWED_HOSTS: [".localhost"] },
      csp: { "script-src": [`http://localhost:${port}`] },
    });
    app.configureTemplates({
      "page.html": `<style nonce="{{ csp_nonce() }}">p { color: rgb(1, 2, 3) }</style>
      <script nonce="{{ csp_nonce() }}">window.ran = ["nonce"]; try { eval("1") } catch {}</script>
      <script>ran.push("inline")</script>
      <script src="http://localhost:${port}/added"></script>
      <script src="http://127.0.0.1:${port}/other"></script>
      <p style="color: red">Text</p><img src="data:image/gif;base64,R0lGOD">`,
    });
    app.get("/", () => render("page.html"));
    const view = openBrowser();
    await view.navigate(`http://csp.localhost:${(await serve(app)).port}/`);
    expect(await view.evaluate('[ran, getComputedStyle(document.querySelector("p")).color]')).toEqual([
      ["nonce", "added"],
      "rgb(1, 2, 3)",
    ]);
    const fixes = () => logs.flatMap(({ fix }) => fix ?? []);
    await eventually(() => fixes().length >= 5);
    expect(fixes().sort()).toEqual([
      'If you trust it, add csp: { "img-src": ["data:"] }.',
      `If you trust it, add csp: { "script-src": ["http://127.0.0.1:${port}"] }.`,
      'Move it to a static file, or write <script nonce="{{ csp_nonce() }}">.',
      "Replace the style attribute with a class.",
      `Use a build of the script that needs no eval, or add csp: { "script-src": ["'unsafe-eval'"] }.`,
    ]);
  },
  120_000,
);
