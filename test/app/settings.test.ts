import { expect, test } from "bun:test";
import { Flasgo } from "flasgo-bun";
import { loadSettings } from "../../src/app/settings/load.ts";
import { SECRET } from "../support/app.ts";
import { tempFolder } from "../support/tools.ts";

const load = (source, env = {}) => loadSettings(source, "/", env);

test("the defaults are the safe ones, whatever NODE_ENV says", () => {
  const settings = load({}, { NODE_ENV: "development" });
  expect(settings).toMatchObject({
    DEBUG: false,
    HOST: "127.0.0.1",
    PORT: 8000,
    CSRF_ENABLED: true,
    TRUSTED_PROXIES: [],
  });
  expect(Object.isFrozen(settings)).toBe(true);
});

test("the environment fills in only what the code leaves unset", () => {
  const env = {
    FLASGO_DEBUG: "True\r",
    FLASGO_HOST: "0.0.0.0",
    FLASGO_ALLOWED_HOSTS: "[::1], b.example,",
    FLASGO_CSRF_TRUSTED_ORIGINS: '["https://a.example"]',
    FLASGO_TRUSTED_PROXIES: "2",
    FLASGO_SECURITY_HEADERS: '{"x-frame-options":null}',
    FLASGO_SESSION_COOKIE_SAME_SITE: "strict",
    FLASGO_CSRF_ENABLED: "",
    FLASGO_MAIL_SERVER: "mail",
    PORT: "3000",
  };
  expect(load({ HOST: "::1", DEBUG: undefined, SHOP_NAME: "Ada's" }, env)).toMatchObject({
    DEBUG: true,
    HOST: "::1",
    ALLOWED_HOSTS: ["[::1]", "b.example"],
    CSRF_TRUSTED_ORIGINS: ["https://a.example"],
    TRUSTED_PROXIES: 2,
    SECURITY_HEADERS: { "x-frame-options": null },
    SESSION_COOKIE_SAME_SITE: "Strict",
    CSRF_ENABLED: true,
    MAIL_SERVER: "mail",
    SHOP_NAME: "Ada's",
    PORT: 3000,
  });
  expect(load({}, { PORT: "1", FLASGO_PORT: "2" }).PORT).toBe(2);
});

test("a module counts by its upper-case exports, given itself or by its path", async () => {
  const root = tempFolder({
    "settings.ts": "export const port = 1; export const PORT = port + 1; export default { DEBUG: true };",
  });
  for (const settings of [await import(`${root}/settings.ts`), "./settings.ts", "settings"]) {
    const app = new Flasgo({ root, settings });
    expect([app.settings.PORT, app.settings.DEBUG, app.settings.port]).toEqual([2, true, undefined]);
  }
  expect(() => new Flasgo({ root, settings: "./nope.ts" })).toThrow(`not found in ${root}`);
});

test.each([
  [{ DEBUG: "false" }, "true or false"],
  [{ PORT: 70000 }, "from 0 to 65535"],
  [{ ALLOWED_HOSTS: "a.example" }, "an array"],
  [{ ALLOWED_HOSTS: ["https://a.example"] }, "Leave out the scheme"],
  [{ ALLOWED_HOSTS: ["*.example.com"] }, '".example.com"'],
  [{ TRUSTED_PROXIES: ["10.0.0.0/33"] }, "CIDR"],
  [{ TRUSTED_PROXIES: true }, "hop count"],
  [{ CSRF_TRUSTED_ORIGINS: ["a.example"] }, '"https://example.com"'],
  [{ SECURITY_HEADERS: { a: "x\r\ny" } }, "SECURITY_HEADERS"],
  [{ RATE_LIMIT_STORE: "mongo://x" }, "sqlite:PATH"],
  [{ CSRF_COOKIE_NAME: "flasgo-session" }, "its own name"],
  [{ ALOWED_HOST: [] }, "Did you mean ALLOWED_HOSTS?"],
  [{ DEBGU: true }, "Did you mean DEBUG?"],
  [{ secretKey: SECRET }, "Write SECRET_KEY"],
])("%j is refused with its fix", (settings, fix) => {
  expect(() => load(settings)).toThrow(fix);
});

test("a wrong variable is named, and an app's own names are not taken for typos", () => {
  expect(() => load({}, { FLASGO_DEBUG: "maybe" })).toThrow("FLASGO_DEBUG");
  expect(() => load({}, { FLASGO_SECRETKEY: SECRET })).toThrow("Did you mean FLASGO_SECRET_KEY?");
  expect(load({ COST: 1, POSTS: 2, LOGS_PATH: "x", API_KEY: "k" })).toMatchObject({ COST: 1, POSTS: 2 });
});

test("secrets stay out of errors and printouts", () => {
  expect(() => load({ SECRET_KEY: "hunter2" })).toThrow(/^(?!.*hunter2).*at least 32 characters/);
  const settings = load({ SECRET_KEY: SECRET });
  expect(settings.SECRET_KEY).toBe(SECRET);
  expect(JSON.stringify(settings)).not.toContain(SECRET);
  expect(Bun.inspect(settings)).not.toContain(SECRET);
});
