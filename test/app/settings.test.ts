import { describe, expect, test } from "bun:test";
import { Flasgo } from "flasgo-bun";
import { engines } from "../../package.json";
import { DEFINITIONS } from "../../src/app/settings/definitions.ts";
import { FOREIGN_SETTINGS } from "../../src/app/settings/foreign.ts";
import { loadSettings, warningsAbout } from "../../src/app/settings/load.ts";
import { OLDEST_BUN, outdatedBun } from "../../src/app/settings/runtime.ts";
import { makeApp, SECRET } from "../support/app.ts";
import { BUN, linkedProject, succeed } from "../support/process.ts";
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
  [{ MAX_CONTENT_LENGTH: 5 }, "Did you mean MAX_REQUEST_BODY_BYTES?"],
  [{ ALLOWED_HOSTS: ["a.example;b.example"] }, "not one host name"],
  [{ DEBGU: true }, "Did you mean DEBUG?"],
  [{ secretKey: SECRET }, "Write SECRET_KEY"],
])("%j is refused with its fix", (settings, fix) => {
  expect(() => load(settings)).toThrow(fix);
});

test("a wrong variable is named, and an app's own names are not taken for typos", () => {
  expect(() => load({}, { FLASGO_DEBUG: "maybe" })).toThrow("FLASGO_DEBUG");
  expect(() => load({}, { FLASGO_SECRETKEY: SECRET })).toThrow("Did you mean FLASGO_SECRET_KEY?");
  expect(load({ COST: 1, POSTS: 2, LOGS_PATH: "x", APP_VERSION: "1", API_KEY: "k" })).toMatchObject({
    COST: 1,
    POSTS: 2,
  });
});

test.each([
  ["UTF-8 with a mark and CRLF", Buffer.from("\ufeffFLASGO_API_TITLE=Café\r\n"), "Café"],
  ["UTF-16", Buffer.from("\ufeffFLASGO_API_TITLE=Café\r\n", "utf16le"), ".env is in UTF-16"],
  [
    "a legacy code page",
    Buffer.from("FLASGO_API_TITLE=Café au lait\n", "latin1"),
    "FLASGO_API_TITLE is not valid UTF-8",
  ],
])("a .env in %s is read or refused, never misread", async (_, content, outcome) => {
  const source =
    'import { Flasgo } from "flasgo-bun"; try { console.log(new Flasgo().settings.API_TITLE) } catch (e) { console.log(e.message) }';
  expect(await succeed([BUN, "app.ts"], linkedProject({ ".env": content, "app.ts": source }))).toContain(outcome);
});

test("secrets stay out of errors and printouts", () => {
  expect(() => load({ SECRET_KEY: "hunter2" })).toThrow(/^(?!.*hunter2).*at least 32 characters/);
  const settings = load({ SECRET_KEY: SECRET });
  expect(settings.SECRET_KEY).toBe(SECRET);
  expect(JSON.stringify(settings)).not.toContain(SECRET);
  expect(Bun.inspect(settings)).not.toContain(SECRET);
});

test("a template that is handed the app or its settings still cannot see a secret", () => {
  const app = new Flasgo({ settings: { SECRET_KEY: SECRET, SHOP_NAME: "Ada" } });
  const sources = {
    shown: "{{ config.SHOP_NAME }} {{ config['PORT'] }} {{ config|tojson }} {{ config.get('SECRET_KEY') }}",
    dot: "{{ config.SECRET_KEY }}",
    app: "{{ app.settings.SECRET_KEY }}",
    attr: "{{ config|attr('SECRET_KEY') }}",
    map: "{{ [app]|map(attribute='settings.SECRET_KEY')|join }}",
    format: "{{ '{0.SECRET_KEY}'.format(config) }}",
  };
  app.configureTemplates(sources, { globals: { config: app.settings, app } });
  expect(app.renderTemplate("shown")).toMatch(/^Ada \d+ \{.*\} None$/);
  expect(app.renderTemplate("shown")).not.toContain(SECRET);
  for (const name of Object.keys(sources).slice(1)) expect(() => app.renderTemplate(name)).toThrow("SECRET_KEY");
});

describe("a setting that would do nothing", () => {
  const warningsFor = (settings) => makeApp({ settings }).logs.map(({ level, message }) => `${level} ${message}`);

  test.each([
    ["RATELIMIT_DEFAULT", "rateLimit: { default }"],
    ["RATELIMIT_STORAGE_URL", "RATE_LIMIT_STORE"],
    ["APPLICATION_ROOT", "basePath"],
    ["MAX_FORM_PARTS", "MAX_FORM_FIELDS"],
    ["WEBSOCKET_MAX_MESSAGE_BYTES", "MAX_WEBSOCKET_MESSAGE_BYTES"],
    ["METRICS_BEARER_TOKEN", "METRICS_TOKEN"],
    ["SSRF_ENABLED", "SSRF_ALLOWED_NETWORKS"],
  ])("%s warns once and names %s, without its value", (name, ours) => {
    const [warning, ...others] = warningsFor({ [name]: "hunter2" });
    expect([warning, others]).toEqual([expect.stringMatching(`^warn The setting ${name} does nothing`), []]);
    expect(warning).toContain(ours);
    expect(warning).not.toContain("hunter2");
    expect(load({ [name]: 1 })[name]).toBe(1);
  });

  test("in the environment is named with its prefix, and an app's own names are quiet", () => {
    expect(warningsAbout(load({}, { FLASGO_RATELIMIT_DEFAULT: "1/day" })).join()).toContain("FLASGO_RATELIMIT_DEFAULT");
    expect(warningsFor({ APP_RATELIMIT_DEFAULT: 1, MAIL_SERVER: "a", POSTS_PER_PAGE: 3 })).toEqual([]);
  });

  test.each(["SESSION_COOKIE_DOMAINS", "SESSION_ABSOLUTE_MAXAGE", "sessionCookiePath"])(
    "that is near a later setting, as %s is, warns and stays the app's own",
    (name) => {
      expect(warningsFor({ [name]: 1 })).toEqual([expect.stringMatching(/^warn .*(?:Did you mean|Write) SESSION_/)]);
    },
  );

  test("is never one of ours", () => {
    expect([...FOREIGN_SETTINGS.keys()].filter((name) => name in DEFINITIONS)).toEqual([]);
  });
});

test.each(["SSRF_ENABLED", "CORS_ENABLED", "CSP_ENABLED", "SSR_ENABLED", "CORS_CHECK_ORIGIN", "CSRF_ALLOWED_HOSTS"])(
  "%s gets no hint that leads to another guard",
  (name) => {
    expect(warningsAbout(load({ [name]: false })).join()).not.toMatch(/CSRF_ENABLED|CSRF_CHECK|SSRF_ALLOWED_HOSTS/);
  },
);

test("nor does an option, while a guard's own misspelt name still gets its hint", () => {
  const { app } = makeApp();
  expect(() => app.ws("/a", { cors: false }, {})).toThrow("The options are");
  expect(() => app.get("/a", { ssrf: false }, () => "")).toThrow("The options are");
  expect(() => app.get("/a", { csfr: false }, () => "")).toThrow('Did you mean "csrf"?');
  for (const name of ["CRSF_ENABLED", "XSRF_ENABLED"]) expect(() => load({ [name]: false })).toThrow("CSRF_ENABLED?");
});

test("a value that Bun cuts at a $ in .env is reported, without the value", async () => {
  const dotEnv = [
    `FLASGO_SECRET_KEY='${SECRET}$hunter2'`,
    "FLASGO_API_TITLE=Costs \\$5 # or $6",
    "NAME=shop",
    "FLASGO_API_VERSION=$NAME-1",
  ];
  const source = 'import { Flasgo } from "flasgo-bun"; console.log(new Flasgo().settings.API_TITLE)';
  const output = await succeed([BUN, "app.ts"], linkedProject({ ".env": dotEnv.join("\n"), "app.ts": source }));
  expect(output.match(/FLASGO_\w+/g)).toEqual(["FLASGO_SECRET_KEY"]);
  expect(output).toContain("Costs $5");
  expect(output).not.toContain("hunter2");
});

test("an older Bun gets one line that names the version needed", () => {
  expect(outdatedBun("1.4.5")).toMatch(/^flasgo-bun needs Bun 1\.5\.0 or later, and this is 1\.4\.5[^\n]+$/);
  expect(["1.5.0", "1.10.0", "2.0.0"].map((version) => outdatedBun(version))).toEqual([
    undefined,
    undefined,
    undefined,
  ]);
  expect(engines.bun).toBe(`>=${OLDEST_BUN}`);
});
