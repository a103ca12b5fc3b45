import { expect, onTestFinished, test } from "bun:test";
import { deleteCookie, isSafeRedirect, jsonify, Markup, redirect, reply, setCookie } from "flasgo-bun";
import { makeApp, serve } from "../support/app.ts";
import { rawRequest } from "../support/socket.ts";

async function answerOf(handler, options = {}) {
  const { app } = makeApp(options);
  app.get("/", handler);
  return fetch((await serve(app)).url, { redirect: "manual" });
}

test.each([
  ["a string", () => "<b>", 200, "text/plain; charset=utf-8", "<b>"],
  ["Markup", () => new Markup("<b>"), 200, "text/html; charset=utf-8", "<b>"],
  ["an object", () => ({ body: 1, status: 404 }), 200, "application/json", '{"body":1,"status":404}'],
  ["an array", () => ["a", 201], 200, "application/json", '["a",201]'],
  ["a falsy number", () => 0, 200, "application/json", "0"],
  ["a class instance", () => new Date(0), 200, "application/json", '"1970-01-01T00:00:00.000Z"'],
  ["nothing", () => {}, 204, null, ""],
  ["null", () => null, 204, null, ""],
  ["bytes", () => Buffer.from("hi"), 200, "application/octet-stream", "hi"],
  ["a Blob", () => new Blob(["hi"], { type: "image/png" }), 200, "image/png", "hi"],
  ["a stream", () => reply(new Blob(["hi"]).stream(), 200, { "content-type": "text/csv" }), 200, "text/csv", "hi"],
  ["a Response", () => new Response("hi", { status: 202 }), 202, "text/plain;charset=utf-8", "hi"],
  ["reply()", () => reply({ a: 1 }, 201), 201, "application/json", '{"a":1}'],
  ["reply() around a Response", () => reply(jsonify("a"), 201), 201, "application/json", '"a"'],
  ["jsonify()", () => jsonify(null, { status: 201 }), 201, "application/json", "null"],
  // biome-ignore lint/suspicious/noThenProperty: ORMs return thenables
  ["a thenable", () => ({ then: (resolve) => resolve([1]) }), 200, "application/json", "[1]"],
])("%s", async (_, handler, status, type, body) => {
  const response = await answerOf(handler);
  expect([response.status, response.headers.get("content-type"), await response.text()]).toEqual([status, type, body]);
  expect([response.headers.get("x-content-type-options"), response.headers.get("cache-control")]).toEqual([
    "nosniff",
    "no-store",
  ]);
});

test("a value that JSON would send as {} is a bug, not a reply", async () => {
  for (const value of [new Map([[1, 2]]), new Error("x"), (async function* () {})(), () => {}]) {
    expect((await answerOf(() => value)).status).toBe(500);
  }
});

test("the hardened headers can be overridden by the settings and by a handler", async () => {
  expect((await answerOf(() => "")).headers.toJSON()).toMatchObject({
    "x-frame-options": "DENY",
    "referrer-policy": "strict-origin-when-cross-origin",
    "x-xss-protection": "0",
    "permissions-policy": "camera=(), microphone=(), geolocation=()",
    "strict-transport-security": "max-age=63072000; includeSubDomains",
    "content-security-policy": "default-src 'self'; base-uri 'self'; object-src 'none'; frame-ancestors 'none'",
  });
  const settings = { SECURITY_HEADERS: { "X-Frame-Options": null, "x-extra": "1" }, ENFORCE_NO_STORE_CACHE: false };
  const { headers } = await answerOf(() => new Response("", { headers: { "referrer-policy": "origin" } }), {
    settings,
  });
  expect(["x-frame-options", "x-extra", "cache-control", "referrer-policy"].map((name) => headers.get(name))).toEqual([
    null,
    "1",
    null,
    "origin",
  ]);
});

test("nothing leaks through a response that several requests share", async () => {
  const upstream = Bun.serve({ port: 0, hostname: "127.0.0.1", fetch: () => new Response("far") });
  onTestFinished(() => upstream.stop(true));
  const [page, home] = [new Response("near"), redirect("/")];
  const { app } = makeApp();
  const makers = { clone: () => page.clone(), same: () => home, proxied: () => fetch(upstream.url) };
  app.get("/<how>", (req) => {
    if (req.query.has("login")) req.session.set("user", "ada");
    return makers[req.params.how]();
  });
  for (const how of Object.keys(makers)) {
    expect((await app.testClient().get(`/${how}?login`)).headers.getSetCookie()).toHaveLength(1);
    const { headers } = await app.testClient().get(`/${how}`);
    expect([headers.getSetCookie(), headers.get("x-frame-options")]).toEqual([[], "DENY"]);
  }
});

test("a redirect's target stays one header, whatever text is in it", () => {
  const location = (url: string) => redirect(url).headers.get("location");
  expect(location("/日本 é?q=a%20b&p=100%#x")).toBe("/%E6%97%A5%E6%9C%AC%20%C3%A9?q=a%20b&p=100%25#x");
  expect(location("/a\r\nset-cookie: x=1")).toBe("/a%0D%0Aset-cookie:%20x=1");
  expect(location("/\\evil.example/😀")).toBe("/%5Cevil.example/%F0%9F%98%80");
  expect(() => redirect("/", 200)).toThrow("302");
});

test("isSafeRedirect accepts only this site and the listed hosts", async () => {
  const safe = ["/a?b=//c", "next", "?x", "http://localhost/a", "https://localhost/", "https://pay.example/x"];
  const unsafe = [
    "",
    null,
    "//evil.example",
    "///evil.example",
    "/\\evil.example",
    "/\t/evil.example",
    " //evil.example",
    "https:evil.example",
    "javascript:alert(1)",
    "http://localhost@evil.example",
    "http://localhost:81/",
    "http://localhost.evil.example",
  ];
  const { app } = makeApp();
  app.get("/", () => [...safe, ...unsafe].filter((target) => isSafeRedirect(target, ["pay.example"])));
  expect(await (await app.testClient().get("/")).json()).toEqual(safe);
  expect(isSafeRedirect("https:evil.example")).toBe(false);
});

test("cookies are safe by default, keep any text, and make a response private", async () => {
  const { app } = makeApp();
  const text = 'a;b="c"\r\n日本 100%';
  app.get("/set", () => {
    setCookie("note", "replaced");
    setCookie("note", text, { maxAge: 60 });
    deleteCookie("old", { path: "/x" });
    return reply("", 200, { "cache-control": "public, max-age=60, s-maxage=600" });
  });
  app.get("/own", () => new Response("", { headers: { "set-cookie": "a=1", "cache-control": "max-age=5" } }));
  app.get("/read", (req) => [req.cookies.get("note")]);
  const client = app.testClient();
  const { headers } = await client.get("/set");
  expect(headers.getSetCookie()).toEqual([
    `note=${encodeURIComponent(text)}; Path=/; Max-Age=60; Secure; HttpOnly; SameSite=Lax`,
    "old=; Path=/x; Max-Age=0; Secure; HttpOnly; SameSite=Lax",
  ]);
  expect(headers.get("cache-control")).toBe("private, max-age=60");
  expect((await client.get("/own")).headers.get("cache-control")).toBe("private, max-age=5");
  expect(await (await client.get("/read")).json()).toEqual([text]);
});

test("a cookie that a browser would drop is an error", async () => {
  const { app, logs } = makeApp();
  app.get("/big", () => setCookie("a", "x".repeat(5000)));
  app.get("/name", () => setCookie("a b", ""));
  await app.testClient().get("/big");
  await app.testClient().get("/name");
  expect(logs.map((entry) => entry.err.message)).toEqual([
    expect.stringContaining("5001 bytes"),
    expect.stringContaining("not a valid cookie name"),
  ]);
});

test("HEAD over a socket has GET's headers, the length included, and no body", async () => {
  const { app } = makeApp();
  app.get("/", () => "x".repeat(2048));
  const { url } = await serve(app);
  const [get, head] = [await fetch(url), await fetch(url, { method: "HEAD" })];
  expect({ ...head.headers.toJSON(), date: "" }).toEqual({
    ...get.headers.toJSON(),
    date: "",
    "content-length": "2048",
  });
  expect(await head.text()).toBe("");
});

test("cookies are read as browsers and scripts write them", async () => {
  const { app } = makeApp();
  app.get("/", (req) => ["name", "json", "twice", "percent"].map((name) => req.cookies.get(name)));
  const cookie = 'flag; name=Zoë;json={"a":1}; twice=1; twice=2; percent=100%';
  const { body } = await rawRequest((await serve(app)).port, "GET", "/", { cookie });
  expect(JSON.parse(body)).toEqual(["Zoë", '{"a":1}', "1", "100%"]);
});

test("a misspelt cookie option, or a change after the reply, is an error", async () => {
  const { app, logs } = makeApp();
  app.get("/typo", () => setCookie("a", "1", { maxage: 5 }));
  app.get("/late", (req) => {
    req.afterResponse(() => req.session.set("a", 1));
    req.afterResponse(() => setCookie("a", "1"));
  });
  const server = await serve(app);
  await fetch(`${server.url}/typo`);
  await fetch(`${server.url}/late`);
  await server.stop();
  expect(logs.flatMap((entry) => entry.err?.message ?? []).join()).toMatch(
    /Did you mean "maxAge".*has been sent.*has been sent/,
  );
});

test("a missing Bun.file is a 404 with the security headers", async () => {
  const response = await answerOf(() => Bun.file(`${import.meta.dir}/missing`));
  expect([response.status, response.headers.get("x-frame-options"), (await response.json()).error]).toEqual([
    404,
    "DENY",
    "not_found",
  ]);
});

test("a value with no JSON form is an error, not a null", async () => {
  const { app, logs } = makeApp();
  app.get("/", () => jsonify(() => 1));
  expect((await app.testClient().get("/")).status).toBe(500);
  expect(logs.at(-1).err.message).toContain("This function has no JSON form");
});
