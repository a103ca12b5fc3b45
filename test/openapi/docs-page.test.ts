import { describe, expect, onTestFinished, test } from "bun:test";
import { dirname, join } from "node:path";
import { bearerTokenBackend } from "flasgo-bun";
import { z } from "zod";
import { makeApp, serve } from "../support/app.ts";
import { openBrowser, pageText } from "../support/browser.ts";
import { eventually, lacks, tempFolder } from "../support/tools.ts";

const SWAGGER_UI_FOLDER = dirname(Bun.resolveSync("swagger-ui-dist/package.json", import.meta.dir));
const ENTRY = Bun.resolveSync("flasgo-bun", import.meta.dir);
const docsApp = (settings = {}) => makeApp({ settings: { ENABLE_DOCS: true, ...settings } }).app;
const statusesOf = (client, paths, options) =>
  Promise.all(paths.map(async (path) => (await client.get(path, options)).status));

test("the docs are off by default, and their paths are settings", async () => {
  expect(await statusesOf(makeApp().app.testClient(), ["/docs", "/openapi.json"])).toEqual([404, 404]);
  const app = docsApp({ DOCS_PATH: "/", OPENAPI_PATH: "/v1/spec.json", SWAGGER_UI_FOLDER });
  app.get("/ping", () => "pong");
  const client = app.testClient();
  expect(await statusesOf(client, ["/", "/swagger-ui.css", "/docs", "/index.html"])).toEqual([200, 200, 404, 404]);
  expect(await (await client.get("/v1/spec.json")).json()).toEqual(app.openapiSpec());
});

test("DOCS_AUTH_BACKEND guards the page, its files and the document", async () => {
  const app = docsApp({ DOCS_AUTH_BACKEND: "staff", SWAGGER_UI_FOLDER });
  app.registerAuthBackend(
    "staff",
    bearerTokenBackend((token) => token === "open" && { id: 1 }),
  );
  const paths = ["/docs", "/docs/swagger-ui-bundle.js", "/openapi.json"];
  expect(await statusesOf(app.testClient(), paths)).toEqual([401, 401, 401]);
  expect(await statusesOf(app.testClient(), paths, { headers: { authorization: "Bearer open" } })).toEqual([
    200, 200, 200,
  ]);
});

test("a missing backend or a wrong folder fails at start-up", async () => {
  await expect(docsApp({ DOCS_AUTH_BACKEND: "staff" }).run({ port: 0 })).rejects.toThrow("not registered");
  expect(() => docsApp({ SWAGGER_UI_FOLDER: tempFolder() })).toThrow("has no swagger-ui.css");
});

test("the pinned version and hashes are those of swagger-ui-dist, and the policy allows those files alone", async () => {
  const response = await docsApp().testClient().get("/docs");
  const html = await response.text();
  const policy = response.headers.get("content-security-policy");
  const { version } = await Bun.file(join(SWAGGER_UI_FOLDER, "package.json")).json();
  for (const name of ["swagger-ui.css", "swagger-ui-bundle.js"]) {
    const url = `https://cdn.jsdelivr.net/npm/swagger-ui-dist@${version}/${name}`;
    const hash = Bun.CryptoHasher.hash("sha384", await Bun.file(join(SWAGGER_UI_FOLDER, name)).bytes(), "base64");
    expect(html).toContain(`"${url}" integrity="sha384-${hash}" crossorigin="anonymous"`);
    expect(policy).toContain(`-src ${url}`);
  }
  expect(policy).toStartWith("default-src 'none';");
  expect(policy).not.toContain("unsafe");
});

describe.skipIf(lacks("chromium"))("in a browser", () => {
  async function openDocs(app) {
    const { url } = await serve(app);
    const view = openBrowser(1000, 2400);
    await view.navigate(`${url}/docs`);
    await eventually(() => view.evaluate("!!document.querySelector('.opblock')"));
    return view;
  }

  async function tryItOut(view) {
    for (const selector of [".opblock-summary-control", ".try-out__btn", ".execute"]) await view.click(selector);
    const answer = ".live-responses-table tbody";
    return eventually(() => view.evaluate(`document.querySelector('${answer}')?.innerText`));
  }

  // A buffered observer also hears of the violations from before it was made.
  const violationsIn = (view) =>
    view.evaluate(`new Promise((resolve) => {
      const report = (reports) => resolve(reports.map(({ body }) => body.effectiveDirective));
      new ReportingObserver(report, { types: ["csp-violation"], buffered: true }).observe();
      setTimeout(resolve, 200, []);
    })`);

  test("the page renders under its policy, and Try it out passes the CSRF check", async () => {
    const API_TITLE = "</title><script>document.title = 'forged'</script>";
    const app = docsApp({ SWAGGER_UI_FOLDER, API_TITLE, CSRF_COOKIE_NAME: "xsrf", CSRF_HEADER_NAME: "x-xsrf" });
    const json = z.object({ name: z.string().meta({ examples: ["Ada"] }) });
    app.post("/greet", { schema: { json }, doc: { summary: "Say hello" } }, (req) => `Hello, ${req.valid.json.name}`);

    const view = await openDocs(app);
    expect(await view.evaluate("document.title")).toBe(API_TITLE);
    expect(await pageText(view)).toContain("Say hello");
    expect(await view.evaluate("getComputedStyle(document.querySelector('.opblock')).borderTopStyle")).toBe("solid");
    expect(await tryItOut(view)).toMatch(/^\s*200[\s\S]*Hello, Ada/);
    expect(await violationsIn(view)).toEqual([]);
    await view.evaluate("document.body.appendChild(document.createElement('script')).text = 'window.ran = true'");
    expect(await violationsIn(view)).toEqual(["script-src-elem"]);
  }, 60_000);

  test("the page and Try it out follow basePath, behind a proxy that strips it", async () => {
    const { app } = makeApp({ basePath: "/shop", settings: { ENABLE_DOCS: true, SWAGGER_UI_FOLDER } });
    app.post("/orders", () => "Ordered");
    expect([app, docsApp()].map((one) => one.openapiSpec().servers)).toEqual([[{ url: "/shop" }], [{ url: "/" }]]);
    const strip = (request, server) => app.fetch(new Request(request.url.replace("/shop", ""), request), server);
    const proxy = Bun.serve({ hostname: "127.0.0.1", port: 0, routes: { "/shop/*": strip } });
    onTestFinished(() => proxy.stop(true));
    const view = openBrowser(1000, 2400);
    await view.navigate(`${proxy.url}shop/docs`);
    await eventually(() => view.evaluate("!!document.querySelector('.opblock')"));
    expect(await tryItOut(view)).toMatch(/^\s*200[\s\S]*Ordered/);
  }, 60_000);

  test("Try it out sends a form's list as repeated fields", async () => {
    const app = docsApp({ SWAGGER_UI_FOLDER });
    const form = z.object({ sizes: z.array(z.string()).meta({ examples: [["s", "m"]] }) });
    app.post("/shirts", { schema: { form } }, (req) => `Got ${req.valid.form.sizes.join(" and ")}`);
    expect(await tryItOut(await openDocs(app))).toContain("Got s and m");
  }, 60_000);
});

describe("the document builder and the page", () => {
  const program = `
    import { Flasgo } from ${JSON.stringify(ENTRY)};
    const app = new Flasgo({ settings: { ENABLE_DOCS: true, SECRET_KEY: "k".repeat(32) } });
    app.get("/ping", () => "pong");
    const client = app.testClient();
    const { paths } = await (await client.get("/openapi.json")).json();
    console.log(Object.keys(paths).join(), (await client.get("/docs")).status);`;

  test("are part of a compiled binary", async () => {
    const folder = tempFolder({ "app.ts": program });
    await Bun.$`${process.execPath} build --compile app.ts --outfile server`.cwd(folder).quiet();
    expect(await Bun.$`./server`.cwd(folder).text()).toStartWith("/ping 200");
  }, 60_000);
});
