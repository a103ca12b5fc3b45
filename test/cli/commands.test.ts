import { expect, onTestFinished, setDefaultTimeout, test } from "bun:test";
import { version } from "../../package.json";
import { SECRET } from "../support/app.ts";
import { CLI, linkedProject, start, succeed } from "../support/process.ts";

setDefaultTimeout(30_000);

const APP = `
import { bearerTokenBackend, Flasgo, hasScope } from "flasgo-bun";
export const site = new Flasgo({ templateFolder: "templates" });
site.registerAuthBackend("bearer", bearerTokenBackend(() => null));
site.get("/", { name: "home" }, () => "home");
site.post("/contact", { rateLimit: "5/minute" }, () => "");
site.post("/hook", { csrf: false }, () => "");
site.delete("/users/<int:id>", { authorize: { backend: "bearer", require: [hasScope("admin")] } }, () => "");
site.ws("/live", {});
export const number = 1;
export default site;
setInterval(() => {}, 1000);
`;

const project = (files = {}) => linkedProject({ "app.ts": APP, "templates/a.html": "{{ a }}", ...files });
const flasgo = (args: string, cwd = project(), env = {}) => start([...CLI, ...args.split(" ")], cwd, env);

test("--help and --version", async () => {
  expect(await flasgo("--version").finished()).toEqual({ code: 0, stdout: `${version}\n`, stderr: "" });
  expect((await flasgo("--help").finished()).stdout).toMatch(
    /flasgo run.*flasgo routes.*flasgo check.*flasgo openapi.*flasgo new/s,
  );
  expect((await flasgo("run --help").finished()).stdout).toContain("--workers N");
});

test.each([
  ["rotues", 'Did you mean "routes"?'],
  ["run --relaod", 'Did you mean "reload"?'],
  ["run --port", "--port needs a value"],
  ["run --port http", "--port must be a whole number"],
  ["run --port 70000", "from 0 to 65535"],
  ["run --workers 0", "1 or more"],
  ["run --workers 2 --reload", "Choose one"],
  ["run a.ts b.ts", 'Unexpected argument "b.ts"'],
  ["run missing.ts", 'Cannot find "missing.ts"'],
  ["run app.ts:number", 'The export "number" of app.ts is not a Flasgo app. Try app.ts:default.'],
  ["run plain.ts", "Add `export default app`"],
  ["routes syntax.ts", "syntax.ts:2)"],
  ["routes setting.ts", "Did you mean DEBUG?"],
  ["routes setting.ts", "setting.ts:2)"],
  ["check backend.ts", "which is not registered"],
  ["new", "Name the folder"],
  ["new templates", "not empty"],
])("flasgo %s gets one clear line", async (args, advice) => {
  const head = 'import { Flasgo } from "flasgo-bun";\n';
  const cwd = project({
    "plain.ts": "export default {};",
    "syntax.ts": "\nconst = 1;",
    "setting.ts": `${head}export default new Flasgo({ settings: { DEBUGG: true } });`,
    "backend.ts": `${head}export const app = new Flasgo(); app.get("/", { authorize: true }, () => "");`,
  });
  const { code, stdout, stderr } = await flasgo(args, cwd).finished();
  expect([code, stdout, stderr]).toEqual([1, "", expect.stringMatching(/^flasgo: [^\n]+\n$/)]);
  expect(stderr).toContain(advice);
});

test.each(["app.ts:site", "app", "shop/web:site"])("run %s serves, and prints its URL", async (target) => {
  const cwd = project({ "node_modules/shop/web.ts": 'export * from "../../app.ts";' });
  const server = flasgo(`run ${target} --host localhost --port 0`, cwd);
  const url = await server.url();
  expect([url, await (await fetch(url)).text()]).toEqual([expect.stringContaining("//localhost:"), "home"]);
});

test.each(["", " --workers 2"])("run%s says so when the port is taken", async (flags) => {
  const squatter = Bun.serve({ port: 0, hostname: "127.0.0.1", reusePort: true, fetch: () => new Response() });
  onTestFinished(() => squatter.stop(true));
  const { code, stderr } = await flasgo(`run --port ${squatter.port}${flags}`).finished();
  expect([code, stderr]).toEqual([
    1,
    expect.stringMatching(/^flasgo: Port \d+ on 127.0.0.1 is already in use[^\n]+\n$/),
  ]);
});

test("routes shows what is unprotected", async () => {
  const lines = (await succeed([...CLI, "routes"], project())).trimEnd().split("\n");
  expect(lines.map((line) => line.split(/ {2,}/))).toEqual([
    ["METHODS", "PATH", "NAME", "AUTH", "LIMITS", "CSRF"],
    ["GET", "/", "home", "public", "none", "-"],
    ["POST", "/contact", "-", "public", expect.stringMatching(/^5.*minute/), "checked"],
    ["POST", "/hook", "-", "public", "none", "EXEMPT"],
    ["WS", "/live", "-", "public", "none", "checked"],
    ["DELETE", "/users/<int:id>", "-", "bearer + hasScope(admin)", "none", "-"],
  ]);
  expect(JSON.parse(await succeed([...CLI, "routes", "--json"], project())).at(-1)).toEqual({
    methods: ["DELETE"],
    path: "/users/<int:id>",
    name: null,
    auth: { backend: "bearer", require: ["hasScope(admin)"], admitsAnonymous: false },
    limits: [],
    csrf: "not needed",
  });
});

test("check compiles every template", async () => {
  expect(await flasgo("check").finished()).toMatchObject({
    code: 0,
    stdout: "Checked 5 routes and 1 template: 0 problems.\n",
  });
  const { code, stdout } = await flasgo(
    "check",
    project({ "templates/deep/b.html": "\n{% if %}", "templates/c.html": "{{ a | uper }}" }),
  ).finished();
  expect([code, stdout]).toEqual([1, expect.stringMatching(/3 templates: 2 problems/)]);
  expect(stdout).toContain("deep/b.html");
});

test("check --deploy reports unsafe settings, and passes safe ones", async () => {
  const findings = async (env) => {
    const { code, stdout } = await flasgo("check --deploy", project(), env).finished();
    return [code, ...(stdout.match(/(?<=^- )\w+/gm) ?? [])];
  };
  const safe = { FLASGO_SECRET_KEY: SECRET, FLASGO_ALLOWED_HOSTS: "shop.example" };
  expect(await findings(safe)).toEqual([0]);
  expect(await findings({ FLASGO_DEBUG: "1" })).toEqual([1, "DEBUG", "SECRET_KEY", "ALLOWED_HOSTS"]);
  expect(
    await findings({
      FLASGO_SECRET_KEY: "x".repeat(40),
      FLASGO_ALLOWED_HOSTS: "*",
      FLASGO_SESSION_COOKIE_SECURE: "0",
      FLASGO_CSRF_ENABLED: "0",
    }),
  ).toEqual([1, "SECRET_KEY", "ALLOWED_HOSTS", "SESSION_COOKIE_SECURE", "CSRF_ENABLED"]);
});

test("openapi prints the document", async () => {
  const document = JSON.parse(await succeed([...CLI, "openapi", "app.ts"], project()));
  expect([document.openapi, Object.keys(document.paths)]).toEqual([
    expect.stringMatching(/^3\.1/),
    expect.arrayContaining(["/users/{id}"]),
  ]);
});
