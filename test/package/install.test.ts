import { expect, setDefaultTimeout, test } from "bun:test";
import { cpSync, existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import manifest from "../../package.json";
import { BUN, CHECKOUT, freshGet, linkedProject, start, succeed } from "../support/process.ts";
import { eventually, freePort, tempFolder } from "../support/tools.ts";

setDefaultTimeout(120_000);

async function tarball(): Promise<string> {
  const folder = tempFolder();
  await succeed([BUN, "pm", "pack", "--destination", folder], CHECKOUT);
  return join(folder, readdirSync(folder)[0]);
}

async function gitUrl(): Promise<string> {
  const folder = tempFolder();
  for (const name of ["package.json", "src", "types"])
    cpSync(join(CHECKOUT, name), join(folder, name), { recursive: true });
  const git = ["git", "-c", "user.name=test", "-c", "user.email=test@localhost", "-c", "commit.gpgsign=false"];
  for (const step of ["init --quiet", "add .", "commit --quiet --message=release"])
    await succeed([...git, ...step.split(" ")], folder);
  return `git+file://${folder}`;
}

const EVERY_ENTRY_POINT = `
import { Flasgo } from "flasgo-bun";
import { RateLimiter } from "flasgo-bun/ratelimit";
import { Templates } from "flasgo-bun/templates";
import type { TestClient } from "flasgo-bun/testing";

const app = new Flasgo();
const left: number = new RateLimiter("5/minute").consume("a").remaining;
app.get("/<int:n>", (req) => new Templates({ t: "{{ n + left }}" }).render("t", { n: req.params.n, left }));
const client: TestClient = app.testClient();
console.log("answer", await (await client.get("/38")).text());
`;

const AUGMENTED = `
import { Flasgo, g, session } from "flasgo-bun";

declare module "flasgo-bun" {
  interface RequestState { plan: "free" | "paid" }
  interface SessionData { cart: number[] }
  interface UserData { email: string }
}

const app = new Flasgo();
app.registerAuthBackend("default", () => ({ id: 1, data: { email: "ada@example.com" } }));
// @ts-expect-error: a user's data needs its email
app.registerAuthBackend("other", () => ({ id: 1, data: {} }));
app.get("/", (req): [string, "free" | "paid", number[] | undefined] => [req.user.data.email, g.plan, session.get("cart")]);
`;

/** A project's own choices, none of which this package is written under. */
const OWN_FLAGS = {
  target: "es2022",
  lib: ["es2022"],
  types: ["bun"],
  noEmit: true,
  strict: true,
  skipLibCheck: false,
  exactOptionalPropertyTypes: true,
  noPropertyAccessFromIndexSignature: true,
};

test.each([
  ["a packed tarball", tarball],
  ["a git URL", gitUrl],
])("bun add from %s gives a new project a package that runs and type-checks", async (_, source) => {
  const project = tempFolder();
  await succeed([BUN, "init", "--yes"], project);
  const before = readdirSync(join(project, "node_modules"));
  await succeed([BUN, "add", await source()], project);
  expect(
    readdirSync(join(project, "node_modules")).filter((name) => !before.includes(name) && name[0] !== "."),
  ).toEqual(["flasgo-bun"]);

  await Bun.write(join(project, "index.ts"), EVERY_ENTRY_POINT);
  expect(await succeed([BUN, "index.ts"], project)).toBe("answer 42\n");
  expect(await succeed([BUN, "run", "--silent", "flasgo", "--version"], project)).toBe(`${manifest.version}\n`);
  await succeed([BUN, "run", "tsc", "--noEmit"], project);
  // Front-end projects have the DOM's types for Request and its kin.
  await succeed([BUN, "run", "tsc", "--noEmit", "--lib", "ESNext,DOM,DOM.Iterable"], project);

  const readme = /^```ts\n(.*?)^```/ms.exec(await Bun.file(join(CHECKOUT, "README.md")).text())[1];
  await Bun.write(join(project, "app.ts"), readme);
  await Bun.write(join(project, "augmented.ts"), AUGMENTED);
  for (const modules of [{ module: "preserve" }, { module: "nodenext" }]) {
    await Bun.write(join(project, "tsconfig.json"), JSON.stringify({ compilerOptions: { ...OWN_FLAGS, ...modules } }));
    const { stdout } = await start([BUN, "run", "tsc", "--listFiles"], project).finished();
    expect(stdout).toContain("flasgo-bun/types/index.d.ts");
    expect(stdout).not.toContain("flasgo-bun/src");
    // Bun's own declarations need not pass under these flags.
    const errors = stdout.split("\n").filter((line) => /error TS/.test(line));
    expect(errors.filter((line) => !/^node_modules\/(?!flasgo-bun)/.test(line))).toEqual([]);
  }
});

async function newApp(): Promise<string> {
  const parent = tempFolder();
  await succeed([BUN, join(CHECKOUT, manifest.bin.flasgo), "new", "My Shop"], parent);
  const project = join(parent, "My Shop");
  const own = await Bun.file(join(project, "package.json")).json();
  expect(own).toMatchObject({ name: "my-shop", dependencies: { "flasgo-bun": `^${manifest.version}` } });
  await Bun.write(
    join(project, "package.json"),
    JSON.stringify({ ...own, dependencies: { "flasgo-bun": await tarball() } }),
  );
  await succeed([BUN, "install"], project);
  return project;
}

test("flasgo new writes an app that passes bun test and reloads under bun --hot", async () => {
  const project = await newApp();
  expect(existsSync(join(project, "node_modules/flasgo-bun/test"))).toBe(false);
  expect(await succeed([BUN, "test"], project)).toContain("2 pass");
  await succeed([BUN, "check"], project);

  const url = await start([BUN, "--no-orphans", "run", "dev"], project, { PORT: String(freePort()) }).url();
  const page = async (path = "/") => (await freshGet(url + path)).text();
  expect(await page()).toContain("It works");
  await Bun.write(join(project, "templates/home.html"), "Edited {{ 1 + 1 }}");
  expect(await page()).toBe("Edited 2");
  const app = Bun.file(join(project, "app.ts"));
  await app.write(`${await app.text()}\napp.get("/new", () => "added");`);
  await eventually(async () => (await page("/new")) === "added");
});

test("bun build --compile gives one binary that serves the unchanged app from an empty folder", async () => {
  const project = await newApp();
  const elsewhere = tempFolder();
  const build = (entry: string, ...flags: string[]) =>
    succeed(
      [
        BUN,
        "build",
        "--compile",
        ...flags,
        entry,
        "--asset",
        "./templates",
        "--asset",
        "./static",
        "--outfile",
        join(elsewhere, `bin-${entry[0]}`),
      ],
      project,
    );
  await Bun.write(join(project, "workers.ts"), 'import app from "./app.ts"; await app.run({ workers: 2 });');
  await build("app.ts");
  await build("workers.ts", "--bytecode", "--format", "esm");
  const style = await Bun.file(join(project, "static/style.css")).text();
  await Bun.$`rm -r ${project}`;

  for (const binary of ["bin-a", "bin-w"]) {
    const server = start([join(elsewhere, binary)], tempFolder(), { PORT: "0", FLASGO_ENABLE_DOCS: "true" });
    const url = await server.url();
    expect(await (await freshGet(url)).text()).toMatch(/It works.*name="csrf_token"/s);
    const file = await freshGet(`${url}/static/style.css`);
    expect([await file.text(), file.headers.get("content-type")]).toEqual([style, "text/css;charset=utf-8"]);
    expect((await freshGet(`${url}/static/style.css`, { "if-none-match": file.headers.get("etag") })).status).toBe(304);
    expect(await (await freshGet(`${url}/static/style.css`, { range: "bytes=1-3" })).text()).toBe("ody");
    expect((await freshGet(`${url}/static/..%2ftemplates/home.html`)).status).toBe(404);
    expect(await (await freshGet(`${url}/openapi.json`)).json()).toHaveProperty("paths./greet");
    server.child.kill("SIGTERM");
    expect((await server.finished()).code).toBe(0);
  }
});

test("a binary keeps its SQLite files in the working folder, and says how to add a folder that it lacks", async () => {
  const project = linkedProject({
    "app.ts": `import { Flasgo } from "flasgo-bun";
      const settings = { RATE_LIMIT_STORE: "sqlite:limits.sqlite" };
      const app = new Flasgo({ root: import.meta.dir, sessionStore: "sqlite:sessions.sqlite", settings });
      app.get("/", { rateLimit: "5/minute" }, (req) => req.session.set("seen", true));
      console.log((await app.testClient().get("/")).status);
      new Flasgo({ root: import.meta.dir, templateFolder: "templates" });`,
  });
  await succeed([BUN, "build", "--compile", "app.ts", "--outfile", "bin"], project);
  const folder = tempFolder();
  const { stdout, stderr } = await start([join(project, "bin")], folder).finished();
  expect([stdout.trim(), stderr]).toEqual(["204", expect.stringContaining("build with `--asset templates`")]);
  for (const name of ["limits", "sessions"]) expect(await Bun.file(join(folder, `${name}.sqlite`)).exists()).toBe(true);
});
