import { afterEach, expect, setSystemTime, test } from "bun:test";
import { getFlashedMessages } from "flasgo-bun";
import { accountsApp, MapStore, visit } from "./support/accounts.ts";

// Written by version 0.1.0, at the time below.
const SESSION =
  "eyJfZmxhc2hlcyI6W1sibWVzc2FnZSIsIkhpIl1dLCJfbG9naW4iOiIzS1lkTEMwSnprZmxTM3FIIiwiX3VzZXJfaWQiOiJhZGEiLCJjYXJ0IjpbMSwiw6kiXX0.1790000000.rMuDDNZG1oe1VBGI4sN9kidyhGiqBTI1MhoLVyhNtxA";
const CSRF = "42708uftGYnk_be891GlkG.4kwaD9NRsYEJNni-fto5sA-YCv6FE_KL_M87b1hT_y0";
const TOKEN = "H8MOkPrnPIyM8AX7yqTNPw.2hB90eB0tTmy53n_RzLVf5s5F9AJHHl_ZG49mwejq_Q";
const WRITTEN_AT = 1_790_000_000_000;
const SECRET_KEY = "0123456789abcdef".repeat(2);

afterEach(() => setSystemTime());

function post(options, settings = {}) {
  setSystemTime(WRITTEN_AT + 3_600_000);
  const { app } = accountsApp({ ...options, settings: { SECRET_KEY, ...settings } });
  app.get("/cart", (req) => [req.user.id, req.session.get("cart")]);
  app.post("/cart", (req) => [req.user.id, req.session.get("cart"), getFlashedMessages()]);
  const cookie = `flasgo-session=${SESSION}; flasgo-csrf=${CSRF}`;
  const headers = { cookie, origin: "http://localhost", "x-csrf-token": TOKEN };
  return { app, answer: visit(app, "/cart", [], { method: "POST", headers }) };
}

test.each([
  [{}, {}],
  [{}, { SESSION_REFRESH_EACH_REQUEST: true }],
  [{}, { SESSION_ABSOLUTE_MAX_AGE: 86_400 }],
  [{}, { SESSION_COOKIE_DOMAIN: "localhost" }],
  [{}, { SESSION_COOKIE_DOMAIN: null, SESSION_COOKIE_PATH: null, SESSION_COOKIE_PARTITIONED: false }],
  [{}, { SESSION_COOKIE_PATH: "/cart" }],
  [{}, { SESSION_COOKIE_PARTITIONED: true, SESSION_COOKIE_SAME_SITE: "None" }],
  [{}, { SECRET_KEY: "n".repeat(32), SECRET_KEY_FALLBACKS: [SECRET_KEY] }],
  [{ basePath: "/shop" }, {}],
  [{ csrf: "origin" }, {}],
])("the first release's session and CSRF token hold with %j and %j", async (options, settings) => {
  const { app, answer } = post(options, settings);
  const { text, cookie } = await answer;
  expect(JSON.parse(text)).toEqual(["ada", [1, "é"], [{ category: "message", message: "Hi" }]]);
  expect(JSON.parse((await visit(app, "/cart", cookie)).text)).toEqual(["ada", [1, "é"]]);
});

test("a store does not take them over, since it could not revoke their copies", async () => {
  const { answer } = post({ sessionStore: new MapStore(), csrf: "origin" });
  expect(JSON.parse((await answer).text)).toEqual(["", null, []]);
});
