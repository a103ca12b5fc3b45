import { afterEach, describe, expect, setSystemTime, test } from "bun:test";
import * as fc from "fast-check";
import { allowAny, bearerTokenBackend, login, logout, Markup, reply } from "flasgo-bun";
import { makeApp, SECRET } from "../support/app.ts";
import { altered, holds } from "../support/fuzz.ts";

afterEach(() => setSystemTime());

function site(settings = {}, clientOptions = {}) {
  const { app, logs } = makeApp({ settings: { SECURITY_FAILURE_RATE_LIMIT: 0, ...settings } });
  app.registerAuthBackend(
    "bearer",
    bearerTokenBackend((id) => ({ id })),
  );
  app.get("/token", (req) => req.csrfToken());
  app.get("/page", () => new Markup("<p>"));
  app.get("/public", () => reply(new Markup("<p>"), 200, { "cache-control": "public, max-age=60" }));
  app.get("/data", () => ({}));
  app.route("/save", { methods: ["POST", "PUT", "PATCH", "DELETE", "PROPPATCH"] }, () => "saved");
  app.post("/login", () => login({ id: "ada" }));
  app.post("/logout", () => logout());
  app.post("/limited", { rateLimit: "1/minute" }, () => "");
  app.post("/webhook", { csrf: false }, () => "");
  app.post("/api", { authorize: { backend: "bearer" } }, () => "");
  app.post("/optional", { authorize: { backend: "bearer", require: [allowAny] } }, () => "");
  const client = app.testClient(clientOptions);
  const token = async () => (await client.get("/token")).text();
  const submit = async (csrf_token: string) => (await client.post("/save", { form: { csrf_token } })).status;
  return { client, logs, token, submit };
}

const SAME_ORIGIN = { origin: "http://localhost" };

describe("the token", () => {
  test("is needed by every unsafe method, and a refusal sets the cookie", async () => {
    for (const method of ["POST", "PUT", "PATCH", "DELETE", "PROPPATCH"]) {
      const { client } = site();
      const response = await client.request(method, "/save", { csrf: false, headers: SAME_ORIGIN });
      expect([response.status, (await response.json()).error]).toEqual([403, "csrf_failed"]);
      const headers = { ...SAME_ORIGIN, "x-csrf-token": client.cookies.get("flasgo-csrf") };
      expect((await client.request(method, "/save", { csrf: false, headers })).status).toBe(200);
    }
  });

  test("works in a header or either kind of form, in several tabs, and hours later", async () => {
    const { client, token, submit } = site();
    const [first, second] = [await token(), await token()];
    expect(first).not.toBe(second);
    setSystemTime(Date.now() + 12 * 3_600_000);
    expect([await submit(first), await submit(second), await submit(first)]).toEqual([200, 200, 200]);
    expect((await client.post("/save", { headers: { "x-csrf-token": first } })).status).toBe(200);
    expect((await client.post("/save", { form: { csrf_token: first }, files: { a: new Blob(["x"]) } })).status).toBe(
      200,
    );
  });

  test("must belong to this browser's cookie, and the cookie must be signed", async () => {
    const [victim, attacker] = [site(), site()];
    await victim.token();
    expect([await victim.submit(await attacker.token()), await victim.submit("")]).toEqual([403, 403]);
    const invented = `${"a".repeat(22)}.${"b".repeat(43)}`;
    victim.client.cookies.set("flasgo-csrf", invented);
    expect(await victim.submit(invented)).toBe(403);
  });

  test("changes at login and logout, so a planted cookie is useless", async () => {
    const { client, token, submit } = site();
    const anonymous = await token();
    const planted = client.cookies.get("flasgo-csrf");
    await client.post("/login");
    expect(client.cookies.get("flasgo-csrf")).not.toBe(planted);
    const loggedIn = await token();
    expect([await submit(anonymous), await submit(loggedIn)]).toEqual([403, 200]);
    client.cookies.set("flasgo-csrf", planted);
    expect(await submit(anonymous)).toBe(403);
    const beforeLogout = await token();
    await client.post("/logout");
    expect(await submit(beforeLogout)).toBe(403);
  });

  // This pair pins the stored format.
  const COOKIE = "AAAAAAAAAAAAAAAAAAAAAA.1ia-WcHY7Qnj_Yd8Lyw_Ca2lvPtduDD-1IpI68_Cx8o";
  const TOKEN = "BBBBBBBBBBBBBBBBBBBBBB.WX4UcPllmsTPySzuARp5fr3KbTkrL_XJiJ03p0z2c7I";

  test("survives a rotated secret, and moves to the new one", async () => {
    const SECRET_KEY = "n".repeat(32);
    const [rotated, after] = [site({ SECRET_KEY, SECRET_KEY_FALLBACKS: [SECRET] }), site({ SECRET_KEY })];
    rotated.client.cookies.set("flasgo-csrf", COOKIE);
    const fresh = await rotated.token();
    expect(await rotated.submit(TOKEN)).toBe(200);
    after.client.cookies.set("flasgo-csrf", rotated.client.cookies.get("flasgo-csrf"));
    expect([await after.submit(fresh), await after.submit(TOKEN)]).toEqual([200, 403]);
  });

  test("is never accepted once altered", () => {
    const { client, submit } = site();
    return holds(
      fc.asyncProperty(
        fc.oneof(fc.tuple(altered(COOKIE), fc.constant(TOKEN)), fc.tuple(fc.constant(COOKIE), altered(TOKEN))),
        async ([cookie, token]) => {
          client.cookies.set("flasgo-csrf", cookie);
          expect(await submit(token)).toBe(403);
        },
      ),
    );
  });
});

test("the cookie comes with a private page, once, and never with a public one or with data", async () => {
  const { client } = site();
  const cookies = async (path: string) => (await client.get(path)).headers.getSetCookie();
  expect([await cookies("/public"), await cookies("/data")]).toEqual([[], []]);
  expect(await cookies("/page")).toEqual([
    expect.stringMatching(/^flasgo-csrf=[^;]+; Path=\/; Max-Age=31536000; Secure; SameSite=Lax$/),
  ]);
  expect(await cookies("/page")).toEqual([]);
});

test("a page renews a cookie that an ended session or another secret has left behind", async () => {
  const { client } = site();
  await client.post("/login");
  const headers = { cookie: `other=1;flasgo-csrf-old=x; flasgo-csrf=${client.cookies.get("flasgo-csrf")}` };
  expect((await client.get("/page", { headers })).headers.getSetCookie()).toEqual([]);
  expect((await site().client.get("/page", { headers })).headers.getSetCookie()).toHaveLength(1);

  const [before, after] = [site().client, site({ SECRET_KEY: "n".repeat(32) }).client];
  await before.get("/page");
  after.cookies.set("flasgo-csrf", before.cookies.get("flasgo-csrf"));
  expect((await after.get("/page")).headers.getSetCookie()).toHaveLength(1);
});

test("a link from another site, which a Strict session is withheld from, leaves the cookie alone", async () => {
  const [loggedIn, linked] = [site(), site({ SESSION_COOKIE_SAME_SITE: "Strict" })];
  await loggedIn.client.post("/login");
  const headers = {
    cookie: `flasgo-csrf=${loggedIn.client.cookies.get("flasgo-csrf")}`,
    "sec-fetch-site": "cross-site",
  };
  expect((await linked.client.get("/page", { headers })).headers.getSetCookie()).toEqual([]);
  expect((await site().client.get("/page", { headers })).headers.getSetCookie()).toHaveLength(1);
});

describe("the origin", () => {
  const settings = { CSRF_TRUSTED_ORIGINS: ["https://App.example/", "https://*.shops.example"] };

  test.each([
    [{ "sec-fetch-site": "same-origin", origin: "null" }, 200],
    [{ "sec-fetch-site": "none" }, 200],
    [{ "sec-fetch-site": "same-site", origin: "http://localhost:3000" }, 403],
    [{ "sec-fetch-site": "cross-site", origin: "http://localhost" }, 403],
    [{ "sec-fetch-site": "cross-site" }, 403],
    [{ "sec-fetch-site": "cross-site", origin: "https://app.example" }, 200],
    [{ origin: "https://a.shops.example" }, 200],
    [{ origin: "https://evilshops.example" }, 403],
    [{ origin: "https://evil.example/.shops.example" }, 403],
    [{ origin: "http://app.example" }, 403],
    [{ origin: "http://localhost" }, 200],
    [{ origin: "null" }, 403],
    [{ origin: "http://evil.example", referer: "http://localhost/" }, 403],
    [{ referer: "http://localhost/form?a=1" }, 200],
    [{ referer: "http://localhost.evil.example/" }, 403],
    [{ referer: "nonsense" }, 403],
  ])("%j gives %d, even with a good token", async (headers, status) => {
    expect((await site(settings).client.post("/save", { headers })).status).toBe(status);
  });

  test("is required, unless a setting says otherwise", async () => {
    for (const [CSRF_REQUIRE_ORIGIN, status] of [
      [true, 403],
      [false, 200],
    ]) {
      const { client, token } = site({ CSRF_REQUIRE_ORIGIN });
      expect((await client.post("/save", { csrf: false, headers: { "x-csrf-token": await token() } })).status).toBe(
        status,
      );
    }
  });

  test("behind a proxy that ends TLS, HTTPS passes and HTTP does not", async () => {
    const { client } = site({ TRUSTED_PROXIES: ["127.0.0.1"] });
    const post = async (origin: string) =>
      (await client.post("/save", { headers: { origin, "x-forwarded-proto": "https" } })).status;
    expect([await post("https://localhost"), await post("http://localhost")]).toEqual([200, 403]);
    const spelt = { host: "localhost:443", origin: "https://localhost", "x-forwarded-proto": "https" };
    expect((await client.post("/save", { headers: spelt })).status).toBe(200);
  });

  test("is checked first, so a hostile page spends neither the visitor's quota nor the cookie", async () => {
    const { client } = site();
    const forged = await client.post("/limited", {
      csrf: false,
      headers: { origin: "https://evil.example", "sec-fetch-site": "cross-site", accept: "text/html" },
    });
    expect([forged.status, forged.headers.getSetCookie()]).toEqual([403, []]);
    expect([(await client.post("/limited")).status, (await client.post("/limited")).status]).toEqual([200, 429]);
  });
});

test("only csrf: false and required non-ambient credentials skip the checks", async () => {
  const { client } = site();
  const post = async (path: string) =>
    (await client.post(path, { csrf: false, headers: { authorization: "Bearer a" } })).status;
  expect([await post("/webhook"), await post("/api"), await post("/optional"), await post("/save")]).toEqual([
    200, 200, 403, 403,
  ]);
  expect((await client.post("/api", { csrf: false })).status).toBe(401);
});
