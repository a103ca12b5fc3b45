import { describe, expect, test } from "bun:test";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import {
  abort,
  Blueprint,
  type FlasgoRequest,
  flash,
  getFlashedMessages,
  login,
  render,
  request,
  session,
  sessionBackend,
} from "flasgo-bun";
import { Templates } from "flasgo-bun/templates";
import { makeApp } from "../support/app.ts";
import { tempFolder } from "../support/tools.ts";

const ENTRY_POINT = Bun.resolveSync("flasgo-bun", import.meta.dir);

/** An app that renders `page` at /page, with the context that `prepare` gives. */
function site(page: string, prepare: (req: FlasgoRequest) => unknown = () => {}, options = {}) {
  const { app, logs } = makeApp(options);
  app.configureTemplates({ page });
  app.route("/page", { methods: ["GET", "POST"], name: "page" }, async (req) =>
    render("page", (await prepare(req)) ?? {}),
  );
  return { app, logs };
}

const textOf = async (response: Promise<Response>) => (await response).text();

describe("render", () => {
  test("answers with HTML from a folder beside the app", async () => {
    const { app } = makeApp({ root: tempFolder({ "views/a.html": "<p>{{ x }}" }), templateFolder: "views" });
    app.get("/", () => render("a.html", { x: "<" }, { status: 201, headers: { "x-a": "b" } }));
    const response = await app.testClient().get("/");
    expect([response.status, response.headers.get("x-a"), await response.text()]).toEqual([201, "b", "<p>&lt;"]);
    expect(response.headers.get("content-type")).toBe("text/html; charset=utf-8");
  });

  test("sends plain text as text, and one block alone", async () => {
    const { app } = makeApp();
    const source = "<p>{% block row %}{{ x }}{{ request.method }}{% endblock %}";
    app.configureTemplates({ "a.txt": source, "a.html": source }, { plainText: [".txt"] });
    app.get("/", (req) => render(req.query.get("name"), { x: "<" }));
    const get = async (name: string) => {
      const response = await app.testClient().get(`/?name=${encodeURIComponent(name)}`);
      return `${response.headers.get("content-type")?.split(";")[0]} ${await response.text()}`;
    };
    expect(await Promise.all(["a.txt", "a.txt#row", "a.html#row"].map(get))).toEqual([
      "text/plain <p><GET",
      "text/plain <GET",
      "text/html &lt;GET",
    ]);
  });

  test("logs a key that is left out through the app's logger", () => {
    const { app, logs } = site("{{ row|tojson }}");
    app.renderTemplate("page", { row: { _count: 1 } });
    expect(logs).toMatchObject([{ level: "warn", message: expect.stringContaining("_count") }]);
  });

  test("keeps the status in an error handler, and lets abort through", async () => {
    const { app } = makeApp();
    app.configureTemplates({ page: "{{ find() }}", lost: "{{ request.path }} {{ request.endpoint }}" });
    app.get("/a", () => render("page", { find: () => abort(404) }));
    app.errorHandler(404, () => render("lost"));
    for (const path of ["/a", "/b"]) {
      const response = await app.testClient().get(path);
      expect([response.status, await response.text()]).toEqual([404, `${path} None`]);
    }
  });

  test("logs a template's error, and does not send it", async () => {
    const { app, logs } = site("{{ nope }}");
    const response = await app.testClient().get("/page");
    expect(response.status).toBe(500);
    expect(await response.text()).not.toContain("nope");
    expect(String(logs[0]?.err)).toContain("in page, line 1");
  });

  test("says how to configure templates", () => {
    expect(() => makeApp().app.renderTemplate("a")).toThrow("templateFolder");
  });

  test.each([
    [true, "two"],
    [false, "one"],
  ])("with DEBUG %p, an edited file gives %p", (DEBUG, output) => {
    const folder = tempFolder({ a: "one" });
    const { app } = makeApp({ templateFolder: folder, settings: { DEBUG } });
    app.renderTemplate("a");
    writeFileSync(join(folder, "a"), "two");
    expect(app.renderTemplate("a")).toBe(output);
  });

  test("works outside a request", () => {
    expect(site('{{ request is defined }} {{ url_for("page", a=1) }}').app.renderTemplate("page")).toBe(
      "False /page?a=1",
    );
  });

  test("the handler's values win over context processors, and those over globals", async () => {
    const { app } = makeApp();
    app.configureTemplates(
      { page: "{{ a }} {{ b }} {{ c|twice }}" },
      { globals: { a: 0, b: 0, c: 3 }, filters: { twice: (n: number) => 2 * n } },
    );
    app.contextProcessor(() => ({ a: 1, b: 1 }));
    app.contextProcessor((req) => ({ b: req.path }));
    app.get("/", () => render("page", { a: "mine" }));
    expect(await textOf(app.testClient().get("/"))).toBe("mine / 6");
  });

  test("an async context processor is refused", async () => {
    const { app, logs } = site("");
    app.contextProcessor(async () => ({}));
    await app.testClient().get("/page");
    expect(String(logs[0]?.err)).toContain("cannot be async");
  });
});

describe("Flask's names", () => {
  test.each([
    ["request.method ~ request.path ~ request.endpoint", "GET/pagepage"],
    ["request.url|safe", "https://localhost/page?q=%3C&t=1&t=2&_x=3"],
    ['request.args.q ~ request.args["t"] ~ request.args._x ~ request.args.get("z", "-")', "&lt;13-"],
    ['request.args.getlist("t")|join ~ ("q" in request.values)', "12True"],
    ['request.headers["X-Thing"] ~ request.headers.get("x-thing") ~ request.cookies.theme', "aadark"],
    ['request.form.get("name", "empty")', "empty"],
    ["request.args.to_dict(flat=false)|safe", "{'q': ['<'], 't': ['1', '2'], '_x': ['3']}"],
    ["request.values.to_dict(false).t|join ~ request.args.to_dict().t ~ request.args.to_dict(flat=true).t", "1211"],
    ["url_for(request.endpoint, **request.args)", "/page?q=%3C&amp;t=1&amp;_x=3"],
    ['url_for("page", _external=true, _scheme="http", _anchor="a b")', "http://localhost/page#a%20b"],
    ['url_for("static", filename="css/a b.css")', "/static/css/a%20b.css"],
    [
      'session.n ~ session["n"] ~ session.get("z", 0) ~ ("n" in session) ~ session.pop("n") ~ session|length',
      "770True70",
    ],
    [
      'url_for(endpoint="page", a=1) ~ url_for("page", endpoint="x") ~ url_for(".page")',
      "/page?a=1/page?endpoint=x/page",
    ],
    ['url_for("static", filename="")', "/static/"],
    [
      'url_for("static", filename="/a.css") ~ url_for("static", filename="./.b/c.css")',
      "/static/a.css/static/.b/c.css",
    ],
    ['url_for("page", _external=true, _scheme="javascript", _method="GET")', "https://localhost/page"],
    ['request.query_string.decode("utf-8") ~ (request.query_string is string)', "q=%3C&amp;t=1&amp;t=2&amp;_x=3True"],
    ['request.user_agent.string ~ ("fox" in request.user_agent) ~ (request.user_agent is string)', "FirefoxTrueTrue"],
    [
      "request.url_rule ~ request.url_rule.rule ~ request.url_rule.endpoint ~ current_user.is_active",
      "/page/pagepageFalse",
    ],
    ['g.city ~ g.get("z", 0)', "Oslo0"],
    ["current_user.is_authenticated ~ current_user.is_anonymous ~ current_user.get_id()", "FalseTrueNone"],
  ])("%s", async (expression, output) => {
    const { app } = site(`{{ ${expression} }}`, (req) => {
      req.session.set("n", 7);
      req.state.city = "Oslo";
    });
    app.configureStatic(tempFolder());
    const headers = { "x-thing": "a", cookie: "theme=dark", "user-agent": "Firefox" };
    const response = await app.fetch(new Request("https://localhost/page?q=%3C&t=1&t=2&_x=3", { headers }));
    expect(await response.text()).toBe(output);
  });

  test("are there in an imported macro, and know the blueprint", async () => {
    const { app } = makeApp();
    app.configureTemplates({
      lib: '{% macro here() %}{{ request.blueprint }} {{ url_for(".item", **request.view_args) }}{% endmacro %}',
      page: '{% from "lib" import here %}{{ here() }}',
    });
    const shop = new Blueprint("/shop", { name: "shop" });
    shop.get("/<int:id>", { name: "item" }, () => render("page"));
    app.register(shop);
    expect(await textOf(app.testClient().get("/shop/4"))).toBe("shop /shop/4");
  });

  test("current_user has the user's data", async () => {
    const { app } = site(
      '{{ current_user.id }} {{ current_user.name }} {{ current_user.data.name }} {{ "a" in current_user.scopes }}',
    );
    app.registerAuthBackend("default", () => ({ id: 5, scopes: ["a"], data: { name: "Ada" } }));
    expect(await textOf(app.testClient().get("/page"))).toBe("5 Ada Ada True");
  });

  test("flashed messages show once, as text", async () => {
    const { app } = site(
      '{{ get_flashed_messages()|join }}|{% for c, m in get_flashed_messages(with_categories=true, category_filter=["error"]) %}{{ c }}:{{ m }}{% endfor %}',
    );
    app.get("/flash", () => {
      flash("<a>");
      flash("b", "error");
    });
    const client = app.testClient();
    await client.get("/flash");
    expect([await textOf(client.get("/page")), await textOf(client.get("/page"))]).toEqual(["&lt;a&gt;b|error:b", "|"]);
  });

  test("csrf_input passes the real check, and request.form then has the form", async () => {
    const client = site("{{ csrf_input() }}{{ csrf_token() }}|{{ request.form.name|default }}").app.testClient();
    const [, token = "", same] =
      /^<input type="hidden" name="csrf_token" value="(.+)">(.+)\|$/.exec(await textOf(client.get("/page"))) ?? [];
    expect(same).toBe(token);
    const post = (csrf_token: string) =>
      client.post("/page", {
        csrf: false,
        headers: { "sec-fetch-site": "same-origin" },
        form: { csrf_token, name: "<x>" },
      });
    expect(await textOf(post(token))).toEndWith("|&lt;x&gt;");
    expect((await post("wrong")).status).toBe(403);
  });

  test("request.form that nobody has read says what to do", async () => {
    const { app, logs } = site("{{ request.form.name }}");
    app.post("/hook", { csrf: false }, async (req) => {
      if (req.query.has("read")) await req.form();
      return render("page");
    });
    const post = (path: string) => app.testClient().post(path, { form: { name: "x" } });
    expect(await textOf(post("/hook?read"))).toBe("x");
    expect((await post("/hook")).status).toBe(500);
    expect(String(logs.at(-1)?.err)).toContain("await req.form()");
  });

  test("the session is untouched unless it is used", async () => {
    const client = site("{% if request.args.show is defined %}{{ session|length }}{% endif %}").app.testClient();
    expect((await client.get("/page")).headers.get("vary")).toBeNull();
    expect((await client.get("/page?show")).headers.get("vary")).toBe("Cookie");
  });
});

test("URLs follow basePath, and csp_nonce is the response's", async () => {
  const { app } = makeApp({ basePath: "/shop" });
  const names = ["script_root", "path", "url", "url_root"].map((name) => `request.${name}`);
  const urls = ['url_for("page")', 'url_for("page", _external=true)'];
  app.configureTemplates({ page: `{{ [csp_nonce(), ${names}, ${urls}]|join(" ") }}` });
  app.get("/page", { name: "page" }, () => render("page"));
  const response = await app.fetch(new Request("http://localhost/page?a"));
  const [nonce, ...others] = (await response.text()).split(" ");
  expect(others).toEqual([
    "/shop",
    "/page",
    "http://localhost/shop/page?a",
    "http://localhost/shop/",
    "/shop/page",
    "http://localhost/shop/page",
  ]);
  expect(response.headers.get("content-security-policy")).toContain(`'nonce-${nonce}'`);
});

test.each([
  'url_for("page", a=big)',
  'url_for("page", a=[big])',
  'url_for("page", _anchor=big)',
  'url_for("page", **{big: 1})',
])("%s in a loop meets the cap on work", (call) => {
  const { app } = site(`{% set big = "a" * 4000000 %}{% for i in range(50) %}{% do ${call} %}{% endfor %}`);
  expect(() => app.renderTemplate("page")).toThrow("steps");
});

test("url_for writes a date as the template prints it, and gives a prefix only at a path's end", () => {
  const { app } = makeApp();
  app.configureTemplates({
    date: '{{ url_for("user", name=day, to=[day]) }} {{ day }}',
    prefix: '{{ url_for("user", name="") }}',
    middle: '{{ url_for("edit", name="") }}',
  });
  app.get("/u/<name>", { name: "user" }, () => "");
  app.get("/<name>/edit", { name: "edit" }, () => "");
  const [url, printed] = app.renderTemplate("date", { day: new Date("2026-03-04T05:06:07Z") }).split(/ (.*)/);
  const { pathname, searchParams } = new URL(url, "http://localhost");
  expect([decodeURIComponent(pathname), searchParams.get("to")]).toEqual([`/u/${printed}`, printed]);
  expect(app.renderTemplate("prefix")).toBe("/u/");
  expect(() => app.renderTemplate("middle")).toThrow("not empty");
});

test("url_for drops a file's leading slash from a path alone, and escapes what it prints", () => {
  const { app } = makeApp();
  const calls = ['"file", filename="/a/b"', '"find", filename="/a", q="./b"', '"one", filename="/a"', `"odd", v="'"`];
  calls.push(`"odd", v="é", a=1, b=none, c=true, _anchor="'"`, '"odd", v=1, a=[1, 2]');
  const printed = calls.map((call) => `{{ url_for(${call}) }}`).join(" ");
  app.configureTemplates({ printed, kept: printed.replaceAll(") }}", ') ~ "" }}') });
  app.get("/f/<path:filename>", { name: "file" }, () => "");
  app.get("/find", { name: "find" }, () => "");
  app.get("/one/<filename>", { name: "one" }, () => "");
  app.get("/a&b/<v>", { name: "odd" }, () => "");
  const urls = "/f/a/b /find?filename=%2Fa&q=.%2Fb /one/%2Fa /a&b/' /a&b/%C3%A9?a=1&c=true#' /a&b/1?a=1&a=2";
  expect(app.renderTemplate("printed")).toBe(Bun.escapeHTML(urls));
  expect(app.renderTemplate("kept")).toBe(Bun.escapeHTML(urls));
});

test("url_for finds a path that a name gains after its first use", () => {
  const { app } = makeApp();
  const list = () => "";
  app.get("/posts", { name: "posts" }, list);
  expect(app.urlFor("posts", { page: 2, at: new Date(Number.NaN) })).toBe("/posts?page=2&at=Invalid+Date");
  app.get("/posts/<int:page>", { name: "posts" }, list);
  expect(app.urlFor("posts", { page: 2 })).toBe("/posts/2");
});

describe("the framework's keys in the session", () => {
  async function afterRendering(page: string, options = {}) {
    const { app, logs } = site(page, (req) => ({ own: req.session, proxy: session }), options);
    app.registerAuthBackend(
      "default",
      sessionBackend((id) => ({ id })),
    );
    app.errorHandler(500, () => "sorry");
    app.get("/login", () => {
      login({ id: "ada" });
      flash("hello");
    });
    app.get("/me", (req) => [req.user.id, getFlashedMessages().length, req.session.get("cart") ?? null]);
    const client = app.testClient();
    await client.get("/login");
    await client.get("/page");
    return { error: logs[0]?.err?.name, me: await (await client.get("/me")).json() };
  }

  test.each([
    'session.update({"_user_id": "admin"})',
    'session.update(_user_id="admin")',
    'session.update([(("_user_id",), "admin")])',
    'session.update({"_user_id"|safe: "admin"})',
    'session.update({"_login": "x"})',
    'session.update({"_flashes": []})',
    'session.pop("_user_id")',
    'session.pop("_login")',
    'session.setdefault("_flasgo_remember", false)',
    'own.update({"_user_id": "admin"})',
    'proxy.update({"_user_id": "admin"})',
  ])("cannot be written by %s", async (write) => {
    expect(await afterRendering(`{% do ${write} %}`)).toEqual({ error: "TemplateSecurityError", me: ["ada", 1, null] });
  });

  test("but can be cleared all at once, which logs the visitor out", async () => {
    expect(await afterRendering("{% do session.clear() %}")).toEqual({ error: undefined, me: ["", 0, null] });
  });

  test("nor in a store", async () => {
    const sessionStore = `sqlite:${join(tempFolder(), "sessions.sqlite")}`;
    const { error, me } = await afterRendering('{% do session.update(_user_id="admin") %}', { sessionStore });
    expect([error, me[0]]).toEqual(["TemplateSecurityError", "ada"]);
  });

  test("nor in place, while the app's own keys can be, and messages can be discarded", async () => {
    expect((await afterRendering('{% do session._flashes.append(["a", "b"]) %}')).me).toEqual(["ada", 1, null]);
    const page =
      '{% do session.update(cart=[1], _mine=2) %}{% do session.cart.append(2) %}{% do session.pop("_flashes") %}';
    expect(await afterRendering(page)).toEqual({ error: undefined, me: ["ada", 0, [1, 2]] });
  });
});

describe("the app's insides", () => {
  const given = (req: FlasgoRequest) => {
    req.state.req = req;
    return { req, deep: [{ req }], proxy: request, own: req.session, ownProxy: session };
  };

  test.each(["request", "req", "deep[0].req", "proxy", "g.req"])("cannot be reached through %s", async (path) => {
    const reachable =
      '{% for name in ["site", "raw", "browser", "connection", "respond", "quota"] if r[name] is defined %}{{ name }}{% endfor %}';
    const { app } = site(
      `{% set r = ${path} %}${reachable}{{ r.site is defined }} {{ r.endpoint }} {{ r|tojson }} {{ r }}`,
      given,
    );
    expect(await textOf(app.testClient().get("/page"))).toBe("False page {} &lt;RequestView object&gt;");
  });

  test("a session that is passed in is a mapping too", async () => {
    const { app } = site("{{ own }} {{ ownProxy }} {{ own.changedJson is defined }}", given);
    expect(await textOf(app.testClient().get("/page"))).toBe("{} {} False");
  });

  test("nor through a request that is the whole context, or in templates of the app's own", async () => {
    const { app } = makeApp();
    const templates = new Templates({});
    app.get("/", (req) => [req, request].map((it) => templates.renderString("{{ site is defined }} {{ path }}", it)));
    expect(await (await app.testClient().get("/")).json()).toEqual(["False /", "False /"]);
  });

  test("there is no config", async () => {
    const { app } = site("{{ config is defined }} {{ settings is defined }} {{ g }}");
    const text = await textOf(app.testClient().get("/page"));
    expect(text).toBe("False False {}");
  });
});

describe("loading the engine", () => {
  const program = (rest: string) => `import { Flasgo } from ${JSON.stringify(ENTRY_POINT)};\n${rest}`;
  const run = (cwd: string, ...command: string[]) => {
    const { stdout, stderr, success } = Bun.spawnSync(command, { cwd });
    return success ? stdout.toString().trim() : stderr.toString();
  };

  test("waits until templates are configured", () => {
    const main = program(`const isLoaded = () => Object.keys(require.cache).some((path) => path.endsWith("lexer.ts"));
      const app = new Flasgo();
      const before = isLoaded();
      app.configureTemplates({});
      console.log([before, isLoaded()].join());`);
    expect(run(tempFolder({ "main.ts": main }), process.execPath, "main.ts")).toBe("false,true");
  });

  test("works in a compiled binary, with its templates embedded", () => {
    const folder = tempFolder({
      "main.ts": program('console.log(new Flasgo({ templateFolder: "views" }).renderTemplate("a.html", { x: "<" }));'),
      "views/a.html": '{% include "sub/b.html" %}',
      "views/sub/b.html": "{% for c in [x] %}{{ c|upper }}{{ loop.index }}{% endfor %}",
    });
    run(folder, process.execPath, "build", "--compile", "--minify", "--asset", "views", "main.ts", "--outfile", "app");
    expect(run(tempFolder(), join(folder, "app"))).toBe("&lt;1");
  }, 60_000);
});
