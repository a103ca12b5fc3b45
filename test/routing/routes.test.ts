import { describe, expect, test } from "bun:test";
import { Blueprint, redirect, urlFor } from "flasgo-bun";
import { makeApp } from "../support/app.ts";

function routed(paths: string[]) {
  const { app } = makeApp();
  for (const path of paths) app.get(path, { name: path }, (req) => ({ path, ...req.params }));
  const client = app.testClient();
  const find = async (url: string) => {
    const response = await client.get(url);
    return response.ok ? response.json() : response.status;
  };
  return { app, client, find };
}

const UUID = "123e4567-e89b-12d3-a456-426614174000";

describe("converters", () => {
  test.each([
    ["/u/<int:id>", "/u/007", { id: 7 }],
    ["/u/<int:id>", "/u/-1", 404],
    ["/u/<int:id>", "/u/9007199254740993", 404],
    ["/u/<float:x>", "/u/1.5", { x: 1.5 }],
    ["/u/<float:x>", "/u/2", { x: 2 }],
    ["/u/<float:x>", "/u/1e3", 404],
    ["/u/<uuid:u>", `/u/${UUID.toUpperCase()}`, { u: UUID }],
    ["/u/<uuid:u>", "/u/123", 404],
    ["/u/<path:p>", "/u/a/b%20c/", { p: "a/b c/" }],
    ["/u/<path:p>", "/u/", 404],
    ["/u/<path:p>", "/u/a%2fb%252F", { p: "a/b%2F" }],
    ["/u/<path:p>", "/u/%2Fetc/passwd", 404],
    ["/u/<path:p>", "/u/a%2F..%2F..%2Fb", 404],
    ["/u/<name>/<path:p>", "/u/a%2Fb/c%2Fd", { name: "a/b", p: "c/d" }],
    ["/u/<path:p>/edit", "/u/a/edit/b/edit", { p: "a/edit/b" }],
    ["/v<int:n>/x", "/v2/x", { n: 2 }],
    ["/<name>.json", "/a.b.json", { name: "a.b" }],
    ["/<name>.<ext>", "/a.tar.gz", { name: "a.tar", ext: "gz" }],
    ["/<int:id>-<slug>", "/12-hello-big-world", { id: 12, slug: "hello-big-world" }],
    ["/band/<name>", "/band/AC%2FDC", { name: "AC/DC" }],
    ["/band/<name>", "/band/100%252F", { name: "100%2F" }],
    ["/band/<name>", "/band/a+b@c;d=e", { name: "a+b@c;d=e" }],
    ["/band/<name>", "/band/%F0%9F%8E%B8", { name: "🎸" }],
    ["/band/<name>", "/band/%zz", 400],
    ["/band/<name>", "/band/%E9", 400],
    ["/band/<name>", "/band/a%00b", 400],
    ["/café", "/caf%c3%a9", {}],
    ["/admin", "/%61dmin", {}],
    ["/a/b", "/a%2Fb", 404],
    ["/<a>F", "/x%2F", 404],
  ])("%s on %s", async (path, url, expected) => {
    expect(await routed([path]).find(url)).toEqual(typeof expected === "number" ? expected : { path, ...expected });
  });
});

test("the most specific route wins in either order of registration", async () => {
  const paths = ["/x/<path:p>", "/x/<s>", "/x/<s>.json", "/x/<uuid:u>", "/x/<float:f>", "/x/<int:i>", "/x/7"];
  const urls = ["/x/a/b", "/x/a", "/x/a.json", `/x/${UUID}`, "/x/1.5", "/x/8", "/x/7"];
  for (const order of [paths, paths.toReversed()]) {
    const { find } = routed(order);
    expect((await Promise.all(urls.map(find))).map((found) => found.path)).toEqual(paths);
  }
});

test("a dead end backtracks, also by method", async () => {
  const { app } = makeApp();
  app.get("/a/new/one", () => "literal");
  app.get("/a/<name>/two", (req) => req.params.name);
  app.post("/a/<name>/one", () => "posted");
  const client = app.testClient();
  expect(await (await client.get("/a/new/two")).text()).toBe("new");
  expect(await (await client.post("/a/new/one")).text()).toBe("posted");
});

test("a path made to backtrack is simply not found", async () => {
  expect(await routed(["/<a>-<b>-<c>-<d>-<e>/x"]).find(`/${"a-".repeat(7000)}/y`)).toBe(404);
});

test("405, OPTIONS and HEAD are automatic", async () => {
  const { app } = makeApp();
  app.get("/r", () => "x".repeat(2048));
  app.route("/r", { methods: ["put", "PROPFIND"] }, (req) => req.method);
  const client = app.testClient();
  const allow = "GET, HEAD, OPTIONS, PROPFIND, PUT";
  const [refused, options, head] = [await client.delete("/r"), await client.options("/r"), await client.head("/r")];
  expect([refused.status, refused.headers.get("allow")]).toEqual([405, allow]);
  expect([options.status, options.headers.get("allow")]).toEqual([204, allow]);
  expect([head.status, head.headers.get("content-length"), await head.text()]).toEqual([200, "2048", ""]);
  expect(await (await client.request("PROPFIND", "/r")).text()).toBe("PROPFIND");
});

test("a missing final slash redirects to a bare path, and an extra one is not found", async () => {
  const { client, find } = routed(["/cart/", "/bare", "/f/<path:p>/"]);
  const moved = await client.get("/cart?x=1");
  expect([moved.status, moved.headers.get("location")]).toEqual([308, "/cart/?x=1"]);
  expect((await client.get("/f/a%2Fb%20c")).headers.get("location")).toBe("/f/a%2Fb%20c/");
  expect(await find("/bare/")).toBe(404);
  expect(await routed(["/<path:p>/", "//<host>/"]).find("//evil.example")).toBe(404);
});

test.each([
  ["users", 'must start with "/"'],
  ["/<itn:id>", 'Did you mean "int"?'],
  ["/<a>/<a>", "twice"],
  ["/<a><b>", "side by side"],
  ["/<a", "unmatched"],
  ["/<>", "plain name"],
  ["/users/:id", "<int:id>"],
  ["/a?b=1", "req.query"],
  ["/a/../b", "never send"],
])("the pattern %s is refused", (path, remedy) => {
  expect(() => makeApp().app.get(path, () => "")).toThrow(remedy);
});

test("mistakes throw at registration", () => {
  const { app } = makeApp();
  app.get("/u/<int:id>", { name: "user" }, () => "");
  expect(() => app.get("/u/<int:other>", () => "")).toThrow("same requests as GET /u/<int:id>");
  expect(() => app.get("/v", { name: "user" }, () => "")).toThrow("is taken");
  expect(() => app.get("/w", { authorise: true }, () => "")).toThrow('Did you mean "authorize"?');
  expect(() => app.post("/w", { csrf: "no" }, () => "")).toThrow("true or false");
  expect(() => app.get("/w", {})).toThrow("needs a function");
  expect(() =>
    app.get(
      "/w",
      () => {},
      () => "",
    ),
  ).toThrow("use()");
  expect(() => app.route("/w", { methods: "GET" }, () => "")).toThrow("a list");
});

describe("urlFor", () => {
  const { app } = routed(["/band/<name>", "/n/<int:n>", "/f/<path:p>", "/x/<float:x>", "/café"]);

  test("encodes values, and puts the rest in the query", () => {
    expect(app.urlFor("/band/<name>", { name: "AC/DC" })).toBe("/band/AC%2FDC");
    expect(app.urlFor("/f/<path:p>", { p: "a b/c?" })).toBe("/f/a%20b/c%3F");
    expect(app.urlFor("/x/<float:x>", { x: 1e-7 })).toBe("/x/0.0000001");
    expect(app.urlFor("/café", { s: ["a", "b&"], no: null, _anchor: "t p" })).toBe("/caf%C3%A9?s=a&s=b%26#t%20p");
  });

  test("names what is wrong", () => {
    expect(() => app.urlFor("/cafe")).toThrow('Did you mean "/café"?');
    expect(() => app.urlFor("/n/<int:n>")).toThrow('needs a value for "n"');
    expect(() => app.urlFor("/n/<int:n>", { n: -1 })).toThrow("a whole number");
    expect(() => app.urlFor("/f/<path:p>", { p: "/evil.example" })).toThrow('does not start with "/"');
    expect(() => app.urlFor("/band/<name>", { name: ".." })).toThrow("browsers drop");
  });

  test("takes a date, and an empty path at the end", () => {
    const day = new Date("2026-03-04T05:06:07Z");
    expect(app.urlFor("/band/<name>", { name: day, to: [day] })).toBe(
      "/band/2026-03-04T05%3A06%3A07.000Z?to=2026-03-04T05%3A06%3A07.000Z",
    );
    expect(app.urlFor("/f/<path:p>", { p: "" })).toBe("/f/");
    expect(() => app.urlFor("/band/<name>", { name: "" })).toThrow("not empty");
  });

  test("knows a route by each of its names, under its blueprint's", async () => {
    const { app } = makeApp();
    app.get("/", { name: ["index", "blog.index"] }, () => "");
    const shop = new Blueprint("/shop", { name: "shop" });
    shop.get("/cart", { name: ["cart", "basket"] }, () => "");
    app.register(shop);
    expect(["index", "blog.index", "shop.cart", "shop.basket"].map((name) => app.urlFor(name))).toEqual([
      "/",
      "/",
      "/shop/cart",
      "/shop/cart",
    ]);
    expect(() => app.get("/other", { name: ["other", "blog.index"] }, () => "")).toThrow('"blog.index" is taken');
    expect(() => app.urlFor("other")).toThrow("No route is named");
    expect(() => app.get("/bad", { name: ["a", 1] }, () => "")).toThrow("must be strings");
  });

  test("picks by the values among the paths of one handler and name", () => {
    const { app } = makeApp();
    const topic = () => "";
    for (const path of ["/t/<int:id>", "/t/<int:id>-<slug>", "/t/<int:id>/"]) app.get(path, { name: "topic" }, topic);
    expect([{ id: 1 }, { id: 1, slug: "a" }, { id: 1, slug: null, p: 2 }].map((it) => app.urlFor("topic", it))).toEqual(
      ["/t/1", "/t/1-a", "/t/1?p=2"],
    );
    expect(() => app.urlFor("topic")).toThrow('needs a value for "id"');
  });

  test("within a request, knows the blueprint and the origin", async () => {
    const { app } = makeApp();
    const shop = new Blueprint("/shop", { name: "shop" });
    shop.get("/cart", { name: "cart" }, () => redirect(urlFor(".cart", { _external: true })));
    app.register(shop);
    expect(app.urlFor("shop.cart")).toBe("/shop/cart");
    expect((await app.testClient().get("/shop/cart")).headers.get("location")).toBe("http://localhost/shop/cart");
  });
});
