import { afterEach, beforeEach, describe, expect, setSystemTime, test } from "bun:test";
import { login, reply } from "flasgo-bun";
import { makeApp } from "../support/app.ts";
import { accountsApp, KINDS, loggedIn, MapStore, visit, whoIs } from "./support/accounts.ts";

const at = (seconds: number) => setSystemTime(new Date((1_790_000_000 + seconds) * 1000));
beforeEach(() => at(0));
afterEach(() => setSystemTime());

/** Comes back at each time with the newest cookie, as someone who copied one would, whatever its Max-Age. */
async function comeBack(app, first: string, times: number[], path = (_time: number) => "/me") {
  let cookie = first;
  const seen = [];
  for (const time of times) {
    at(time);
    seen.push((await whoIs(app, cookie)).split(" ")[0]);
    cookie = (await visit(app, path(time), cookie)).cookie ?? cookie;
  }
  return seen;
}

describe.each(KINDS)("%s", (_, kind) => {
  const siteWith = (settings: object, options = kind()) =>
    accountsApp({ ...options, settings: { SESSION_COOKIE_MAX_AGE: 1000, ...settings } }).app;

  test("a session lasts from its last change, and reading does not renew it", async () => {
    const app = siteWith({});
    const cookie = await loggedIn(app, "ada");
    expect(await comeBack(app, cookie, [900, 1800, 2000], (time) => (time === 900 ? "/set/1" : "/me"))).toEqual([
      "ada",
      "ada",
      "nobody",
    ]);
  });

  test("a sliding session lasts while its visitor is active", async () => {
    const app = siteWith({ SESSION_REFRESH_EACH_REQUEST: true });
    let cookie = await loggedIn(app, "ada");
    for (const time of [900, 1800, 2700]) {
      at(time);
      const visited = await visit(app, "/me", cookie);
      expect([visited.text, visited.lines]).toEqual(["ada -", [expect.stringContaining("Max-Age=1000;")]]);
      cookie = visited.cookie;
    }
    at(2709);
    expect((await visit(app, "/me", cookie)).lines).toEqual([]);
    at(3701);
    expect(await whoIs(app, cookie)).toBe("nobody -");
  });

  test("any route renews it, but for a response that shared caches may keep", async () => {
    const { app } = makeApp({ ...kind(), settings: { SESSION_REFRESH_EACH_REQUEST: true } });
    app.get("/login/<id>", (req) => login({ id: req.params.id }));
    app.get("/plain", () => "");
    app.get("/public", () => reply("", 200, { "cache-control": "public, max-age=60" }));
    const cookie = await loggedIn(app, "ada");
    at(60);
    const shared = await visit(app, "/public", cookie);
    expect([shared.lines, shared.response.headers.get("cache-control")]).toEqual([[], "public, max-age=60"]);
    expect([(await visit(app, "/plain", cookie)).lines.length, (await visit(app, "/plain")).lines.length]).toEqual([
      1, 0,
    ]);
  });

  test("the absolute limit holds, however the session is used, and the cookie ends with it", async () => {
    const app = siteWith({ SESSION_REFRESH_EACH_REQUEST: true, SESSION_ABSOLUTE_MAX_AGE: 2000 });
    for (const path of [() => "/me", (time: number) => `/set/${time}`]) {
      at(0);
      expect(await comeBack(app, await loggedIn(app, "ada"), [900, 1800, 1999, 2000], path)).toEqual([
        "ada",
        "ada",
        "ada",
        "nobody",
      ]);
    }
    const brief = siteWith({ SESSION_ABSOLUTE_MAX_AGE: 50 });
    expect((await visit(brief, "/login/ada")).lines[0]).toContain("Max-Age=50;");
  });

  test("it counts from each login, and is no part of the app's data", async () => {
    const app = siteWith({ SESSION_ABSOLUTE_MAX_AGE: 500 });
    app.get("/pop", (req) => [req.session.has("_flasgo_since"), req.session.pop("value")]);
    const [{ cookie: basket }, { cookie: other }] = [await visit(app, "/set/tea"), await visit(app, "/set/tea")];
    expect(await visit(app, "/pop", other)).toMatchObject({ text: '[false,"tea"]', cookie: "" });
    at(400);
    const { cookie } = await visit(app, "/login/ada", basket);
    expect(await comeBack(app, cookie, [899, 900])).toEqual(["ada", "nobody"]);
  });

  test("turning the limit on logs nobody out, and bounds the sessions that are there", async () => {
    const options = kind();
    const cookie = await loggedIn(siteWith({}, options), "ada");
    const app = siteWith({ SESSION_REFRESH_EACH_REQUEST: true, SESSION_ABSOLUTE_MAX_AGE: 1500 }, options);
    expect(await comeBack(app, cookie, [900, 1400, 1500], (time) => `/set/${time}`)).toEqual(["ada", "ada", "nobody"]);
  });

  test("a login that is not remembered has no Max-Age, through changes and renewals, and still expires", async () => {
    const app = siteWith({ SESSION_REFRESH_EACH_REQUEST: true });
    let cookie = [];
    for (const [time, path] of [
      [0, "/login/ada?brief"],
      [1, "/set/tea"],
      [500, "/me"],
    ] as const) {
      at(time);
      const visited = await visit(app, path, cookie);
      expect(visited.lines).toEqual([expect.not.stringMatching(/Max-Age|Expires/)]);
      cookie = visited.cookie;
    }
    at(1501);
    expect(await whoIs(app, cookie)).toBe("nobody -");
    const { cookie: brief } = await visit(app, "/login/ada?brief");
    expect((await visit(app, "/login/ada", brief)).lines[0]).toContain("Max-Age=1000;");
  });
});

test("a sliding session in a store is written once a minute at most", async () => {
  const store = new MapStore();
  const { app } = accountsApp({ sessionStore: store, settings: { SESSION_REFRESH_EACH_REQUEST: true } });
  const cookie = await loggedIn(app, "ada");
  for (let time = 0; time <= 180; time += 5) {
    at(time);
    await whoIs(app, cookie);
  }
  expect(store.calls.filter((call) => call === "update")).toHaveLength(3);
});

test("the cookie gains keys only for the settings that need them", async () => {
  const keysWith = async (settings, path = "/login/ada") => {
    const { cookie } = await visit(accountsApp({ settings }).app, path);
    return JSON.parse(Buffer.from(cookie.split(".")[0], "base64url").toString());
  };
  const usual = { _login: expect.any(String), _user_id: "ada" };
  expect(await keysWith({})).toEqual(usual);
  const settings = {
    SESSION_ABSOLUTE_MAX_AGE: 5,
    SESSION_COOKIE_DOMAIN: "localhost",
    SESSION_COOKIE_PATH: "/a",
    SESSION_COOKIE_PARTITIONED: true,
  };
  expect(await keysWith(settings, "/login/ada?brief")).toEqual({
    ...usual,
    _flasgo_remember: false,
    _flasgo_since: 1_790_000_000,
    _flasgo_scope: "localhost/a;partitioned",
  });
});

test("a full cookie from before the limit still opens, and a new one leaves room for its start", async () => {
  const [before, after] = [accountsApp().app, accountsApp({ settings: { SESSION_ABSOLUTE_MAX_AGE: 500 } }).app];
  const path = `/set/${"x".repeat(3005)}`;
  const { cookie } = await visit(before, path);
  expect(await visit(after, "/me", cookie)).toMatchObject({ status: 200, text: `nobody ${path.slice(5)}`, lines: [] });
  expect((await visit(after, path)).status).toBe(500);
});

test("login refuses a misspelt option", async () => {
  const { app, logs } = makeApp();
  app.get("/", () => login({ id: 1 }, { remeber: false }));
  expect([(await visit(app, "/")).status, logs[0].err.message]).toEqual([500, expect.stringContaining('"remember"')]);
});
