import { describe, expect, test } from "bun:test";
import { Blueprint, render } from "flasgo-bun";
import { INSPECT } from "../../src/app/inspection.ts";
import { templateWarnings } from "../../src/cli/check/templates.ts";
import { makeApp, serve } from "../support/app.ts";
import { openBrowser } from "../support/browser.ts";
import { CLI, linkedProject, start } from "../support/process.ts";
import { freePort, lacks } from "../support/tools.ts";

function warningsFor(templates: string | Record<string, string>, options = {}, templateOptions = {}) {
  const { app } = makeApp(options);
  app.configureTemplates(typeof templates === "string" ? { "a.html": templates } : templates, templateOptions);
  app.get("/save", { name: ["save", "keep"] }, () => "");
  app.post("/save", () => "");
  app.get("/hook/<int:id>", { name: "hook" }, () => "");
  app.post("/hook/<int:id>", { csrf: false }, () => "");
  const shop = new Blueprint("/shop", { name: "shop", csrf: "origin" });
  shop.post("/buy", { name: "buy" }, () => "");
  app.register(shop);
  return templateWarnings(app[INSPECT]());
}

describe("a POST form", () => {
  const form = (inside: string, attributes = "") => `<form method="post" ${attributes}>${inside}</form>`;
  const LIBRARY = {
    "lib.html":
      "{% macro token() %}{{ csrf_input() }}{% endmacro %}{% macro all() %}{{ token() }}{% endmacro %}{% macro field() %}<input>{% endmacro %}",
    "token.html": '<input type="hidden" name="csrf_token" value="{{ csrf_token() }}">',
    "other.html": "<input>",
  };

  test.each([
    form(""),
    "<FORM METHOD=POST></FORM>",
    form("{{ title }}{{ form.name }}"),
    form("{{ csrf_token() }}"),
    form("{# {{ csrf_input() }} #}"),
    form('<!-- <input name="csrf_token"> -->'),
    form('<input name="_csrf" value="{{ csrf_token() }}">'),
    `${form("")}{{ csrf_input() }}`,
    `${form("{{ csrf_input() }}")}${form("")}`,
    form('{% include "other.html" %}'),
    `{% from "lib.html" import field %}${form("{{ field() }}")}`,
    form("", `action="{{ url_for('save') }}"`),
    form("", 'action="/save?a=1"'),
    '<form><button formmethod="post"></button></form>',
    form('<button formaction="/save">', 'action="/hook/1"'),
  ])("with no token is reported: %s", (page) => {
    expect(warningsFor({ ...LIBRARY, "a.html": `\n${page}` })).toEqual([
      expect.stringMatching(/^a\.html:2: .*no CSRF token/),
    ]);
  });

  test.each([
    "<form></form><form method=get></form><form method=dialog></form>",
    form("{{ csrf_input() }}"),
    form("{{ form.hidden_tag() }}"),
    form("{{ form.csrf_token }}"),
    form("{% for field in form %}{{ field }}{% endfor %}"),
    form(LIBRARY["token.html"]),
    form('{% include "token.html" %}'),
    form("{% include name %}"),
    `{% import "lib.html" as lib %}${form("{{ lib.all() }}")}`,
    `{% from "lib.html" import all as everything %}${form("{{ everything() }}")}`,
    `{% set hidden %}{{ csrf_input() }}{% endset %}${form("{{ hidden }}")}`,
    `{% macro box() %}${form("{{ caller() }}")}{% endmacro %}{% call box() %}{{ csrf_input() }}{% endcall %}`,
    `${form("", 'id="f"')}<input form="f" name="csrf_token">`,
    "{% if a %}<form method=post action=/save>{% else %}<form method=post>{% endif %}{{ csrf_input() }}</form>",
    form("", `action="{{ url_for('hook', id=1) }}"`),
    form("", 'action="/hook/{{ id }}"'),
    form("", '@submit.prevent="save()"'),
    form("", `action="{{ url_for('.buy') }}"`),
    form("", 'action="https://pay.example/checkout"'),
    `<textarea>${form("")}</textarea>`,
  ])("that has or needs none is not: %s", (page) => {
    expect(warningsFor({ ...LIBRARY, "a.html": page })).toEqual([]);
  });

  test("follows the app's mode, its field's name, and a block that a child fills", () => {
    expect(warningsFor(form(""), { csrf: "origin" })).toEqual([]);
    expect(warningsFor(form(""), { settings: { CSRF_ENABLED: false } })).toEqual([]);
    const renamed = { settings: { CSRF_FIELD_NAME: "nonce" } };
    expect(["nonce", "csrf_token"].map((name) => warningsFor(form(`<input name=${name}>`), renamed).length)).toEqual([
      0, 1,
    ]);
    const child = '{% extends "a.html" %}{% block fields %}{{ csrf_input() }}{% endblock %}';
    expect(warningsFor({ "a.html": form("{% block fields %}{% endblock %}"), "b.html": child })).toEqual([]);
  });
});

describe("the policy", () => {
  const HASH = `'sha256-${Bun.CryptoHasher.hash("sha256", "void 0", "base64")}'`;
  /** OTHER is another origin. */
  const CASES: [html: string, csp: object, isBlocked: boolean][] = [
    ["<script>void 0</script>", {}, true],
    ["<script type=module>void {{ 0 }}</script>", {}, true],
    ['<script nonce="{{ csp_nonce() }}">void 0</script>', {}, false],
    ['<script nonce="fixed">void 0</script>', {}, true],
    ["<script>void 0</script>", { "script-src": [HASH] }, false],
    ["<script>void 1</script>", { "script-src": [HASH, "'unsafe-inline'"] }, true],
    ["<script>void 1</script>", { "script-src": ["'unsafe-inline'"] }, false],
    ['<script type="application/json">{"a": "<p onclick=x>"}</script>', {}, false],
    ["<!-- <script>void 0</script> -->{# <style>a{}</style> #}", {}, false],
    ['<p {% if true %}onclick="void 0"{% endif %}>', {}, true],
    ['<p title="a > b" nonce="{{ csp_nonce() }}" ONCLICK="void 0">', {}, true],
    ['<p onclick="void 0">', { "script-src": [HASH] }, true],
    ['<p onclick="void 0">', { "script-src": [HASH, "'unsafe-hashes'"] }, false],
    ['<p data-onclick="a" title="onclick=a">onclick="a"', {}, false],
    ['<a href=" javascript:void 0">a</a>', {}, true],
    ["<style>p { color: red }</style>", {}, true],
    ['<style nonce="{{ csp_nonce() }}">p { color: red }</style>', {}, false],
    ['<p style="color: red">', {}, true],
    ['<p style="color: red">', { "style-src-attr": ["'unsafe-inline'"] }, false],
    ['<script src="/a.js"></script><img src="a.png">', {}, false],
    ['<script src="OTHER/a.js"></script>', {}, true],
    ['<script src="OTHER/{{ 1 }}.js"></script>', { "script-src": ["OTHER"] }, false],
    ['<script src="OTHER/a.js" nonce="{{ csp_nonce() }}"></script>', {}, false],
    ['<script src="OTHER/b/a.js"></script>', { "script-src": ["OTHER/b/"] }, false],
    ['<script src="OTHER/c/a.js"></script>', { "script-src": ["OTHER/b/"] }, true],
    ['<script src="OTHER/a.js"></script>', { "script-src": ["http://localhost"] }, true],
    ['<link rel="stylesheet" href="OTHER/a.css">', { "script-src": ["OTHER"] }, true],
    ['<link rel="canonical" href="OTHER/">', {}, false],
    ['<img srcset="OTHER/a.png 1x">', {}, true],
    ['<img src="data:image/gif;base64,R0lGODlhAQABAAAAACw=">', { "img-src": ["*"] }, true],
    ['<img src="data:image/gif;base64,R0lGODlhAQABAAAAACw=">', { "img-src": ["data:"] }, false],
    ['<iframe src="OTHER/a"></iframe>', {}, true],
    ['<object data="/a.svg"></object>', {}, true],
  ];
  const at = <T>(origin: string, value: T): T => JSON.parse(JSON.stringify(value).replaceAll("OTHER", origin));

  test.each(CASES)("%s under %j is blocked: %p", (html, csp, isBlocked) => {
    const warnings = warningsFor(at("https://cdn.example", html), { csp: at("https://cdn.example", csp) });
    expect(warnings).toEqual(isBlocked ? [expect.stringMatching(/^a\.html:1: The policy blocks/)] : []);
  });

  test.skipIf(lacks("chromium"))(
    "and Chromium agrees on each of those",
    async () => {
      const other = Bun.serve({ hostname: "127.0.0.1", port: freePort(), fetch: () => new Response("") });
      const { app } = makeApp();
      const cases = at(`http://localhost:${other.port}`, CASES);
      const sites = cases.map(([html, csp]) => {
        const { app: site } = makeApp({ csp });
        site.configureTemplates({ page: `<!doctype html><script src="/listen.js"></script><body>${html}` });
        site.get("/<int:n>", () => render("page"));
        return site;
      });
      const listen = 'window.blocked = 0; addEventListener("securitypolicyviolation", () => blocked++);';
      app.get("/listen.js", () => new Response(listen, { headers: { "content-type": "text/javascript" } }));
      app.get("/<int:n>", (req) => sites[req.params.n].fetch(req.raw));
      try {
        const [{ url }, view] = [await serve(app), openBrowser()];
        const seen = [];
        for (const [index, [html]] of cases.entries()) {
          await view.navigate(new URL(`/${index}`, url).href);
          // A last violation of our own comes after any of the page's.
          const probe = `new Promise((done) => {
          document.querySelector("p, a")?.click();
          addEventListener("securitypolicyviolation", (event) => event.effectiveDirective === "base-uri" && done(blocked > 1));
          setTimeout(() => document.head.append(Object.assign(document.createElement("base"), { href: "http://localhost:1/" })), 20);
        })`;
          seen.push([html, await view.evaluate(probe)]);
        }
        expect(seen).toEqual(cases.map(([html, , isBlocked]) => [html, isBlocked]));
      } finally {
        await other.stop(true);
      }
    },
    120_000,
  );

  test("names the source to add, and knows the site's own host", () => {
    const page =
      '<img src="//img.example/{{ a }}"><img src="https://shop.example/a"><img src="https://{{ host }}/a"><img src="{{ url }}">';
    expect(warningsFor(page, { settings: { ALLOWED_HOSTS: ["shop.example"] } })).toEqual([
      expect.stringContaining('csp: { "img-src": ["https://img.example"] }'),
    ]);
    expect(warningsFor(page, { csp: { "img-src": ["*.example"] } })).toEqual([]);
    const payment = '<form method=post action="https://pay.example/"></form>';
    expect(warningsFor(payment, { csp: { "form-action": ["'self'"] } })).toEqual([
      expect.stringContaining("form-action"),
    ]);
    const noPolicy = { settings: { SECURITY_HEADERS: { "content-security-policy": null } } };
    expect(warningsFor("<script>a</script>", noPolicy)).toEqual([]);
  });
});

test("url_for must name a route, unless the app brings its own", () => {
  const page = `{{ url_for("save") ~ url_for("keep") ~ url_for(".buy") ~ url_for(name) }}
    {{ url_for("shop.by") }}
    {% macro m() %}{{ url_for(endpoint="save" if a else "static") }}{% endmacro %}{{ url_for(".sell") }}`;
  expect(warningsFor({ "mail.txt": page })).toEqual([
    'mail.txt:2: No route is named "shop.by". Did you mean "shop.buy"?',
    expect.stringContaining('mail.txt:3: No route is named "static"'),
    expect.stringContaining('mail.txt:3: No route is named ".sell"'),
  ]);
  expect(warningsFor(page, {}, { globals: { url_for: () => "" } })).toEqual([]);
});

test("what is no page, or is marked, is left alone", () => {
  const bad = '<p style="a">';
  const templates = {
    "a.txt": bad,
    "a.mail": bad,
    "mail.html": `{# check: ignore file #}\n\n${bad}`,
    "lines.html": `${bad}{# check: ignore #}\r\n${bad}\r\n  {# check: ignore #}\r\n${bad}\r\n${bad}`,
  };
  const warnings = warningsFor(templates, {}, { plainText: [".mail"], trimBlocks: true, lstripBlocks: true });
  expect(warnings.map((warning) => warning.split(": ")[0])).toEqual(["lines.html:2", "lines.html:5"]);
});

test("warnings have their file and line, and fail the command only under --strict", async () => {
  const project = linkedProject({
    "app.ts": `import { Flasgo } from "flasgo-bun";
      export const app = new Flasgo();
      app.configureTemplates("views", { translations: "locales" });`,
    "views/posts/edit.html": '<h1>Edit</h1>\n<button\n  onclick="return confirm()">',
    "locales/de/LC_MESSAGES/messages.po": '\nmsgid "a"\nmsgstr "%(b)s"',
  });
  const [plain, strict] = await Promise.all(
    [[], ["--strict"]].map((flags) => start([...CLI, "check", ...flags], project).finished()),
  );
  expect([plain.code, strict.code]).toEqual([0, 1]);
  expect(plain.stdout).toMatch(/^warning: views\/posts\/edit\.html:3: The policy blocks this onclick/m);
  expect(plain.stdout).toContain("warning: locales/de/LC_MESSAGES/messages.po:2: This translation is not used.");
  expect(plain.stdout).toEndWith("Checked 0 routes and 1 template: 0 problems. 2 warnings.\n");
}, 30_000);

describe("another template", () => {
  test.each(['extends "layuot"', 'include "layuot"', 'import "layuot" as l', 'from "layuot" import l'])(
    "that does not exist is reported: %s",
    (tag) => {
      expect(warningsFor({ layout: "", "a.html": `\n{% ${tag} %}` })).toEqual([
        expect.stringMatching(/^a\.html:2: There is no template "layuot".*Did you mean "layout"/),
      ]);
    },
  );

  test.each(['extends "layout"', 'include "none" ignore missing', 'include ["none", "layout"]', "include name"])(
    "that exists, or may be missing, is not: %s",
    (tag) => expect(warningsFor({ layout: "", "a.html": `{% ${tag} %}` })).toEqual([]),
  );
});
