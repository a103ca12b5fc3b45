// What an app costs before it has any traffic: time to its first answer, memory, and type-checking.
import { mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
// Loaded only so that its modules can be counted.
import "../src/index.ts";
import { median, printTable } from "./support/report.ts";
import { residentMegabytes, startServer } from "./support/server.ts";

const ROUNDS = 21;
const CHECKOUT = join(import.meta.dir, "..");

const registrations = (count: number): string =>
  Array.from({ length: count }, (_, n) => `app.get("/r${n}/<int:id>", (req) => ({ id: req.params.id + ${n} }));`).join(
    "\n",
  );

function app(routes: number): string {
  return `import { Flasgo } from "flasgo-bun";\nconst app = new Flasgo();\n${registrations(routes)}\nawait app.run({ port: 0 });`;
}

function peer(name: string, module: string, answer: string): string {
  const routes = Array.from({ length: 1000 }, (_, n) => `app.get("/r${n}/:id", (c) => ${answer} + ${n} }));`);
  const serve = 'console.log(Bun.serve({ hostname: "127.0.0.1", port: 0, fetch: app.fetch }).url.origin);';
  return `import { ${name} } from "${module}";\nconst app = new ${name}();\n${routes.join("\n")}\n${serve}`;
}

/** As many modules as the framework loads, each with one line, importing one another as a tree. */
function emptyModules(): string {
  const count = Object.keys(require.cache).filter((path) => path.startsWith(join(CHECKOUT, "src"))).length;
  for (let n = 0; n < count; n++) {
    const children = [1, 2, 3].map((nth) => 3 * n + nth).filter((child) => child < count);
    const imports = children.map((child) => `import "./empty${child}.ts";\n`).join("");
    writeFileSync(join(project, `empty${n}.ts`), `${imports}export const value: number = ${n};`);
  }
  return 'import "node:async_hooks";\nimport "node:path";\nimport "./empty0.ts";';
}

function bareRoutes(count: number): string {
  const routes = Array.from(
    { length: count },
    (_, n) => `"/r${n}/:id": (req) => Response.json({ id: Number(req.params.id) + ${n} }),`,
  );
  return `console.log(Bun.serve({ hostname: "127.0.0.1", port: 0, routes: {\n${routes.join("\n")}\n} }).url.origin);`;
}

const project = mkdtempSync(join(tmpdir(), "flasgo-startup-"));
process.once("exit", () => rmSync(project, { recursive: true }));
mkdirSync(join(project, "node_modules"));
symlinkSync(CHECKOUT, join(project, "node_modules/flasgo-bun"));
symlinkSync(join(CHECKOUT, "node_modules/@types"), join(project, "node_modules/@types"));

for (const name of ["hono", "elysia"])
  symlinkSync(join(import.meta.dir, "node_modules", name), join(project, "node_modules", name));

const BARE =
  'console.log(Bun.serve({ hostname: "127.0.0.1", port: 0, fetch: () => Response.json({ id: 1 }) }).url.origin);';
const IN_A_MAP = `const routes = new Map();\nconst app = { get: (path, handler) => routes.set(path, handler) };\n${registrations(1000)}\n${BARE}`;
const SERVERS = {
  "Bare Bun.serve": BARE,
  "Bare Bun.serve, 1,000 handlers put in a Map": IN_A_MAP,
  "The same, after as many modules as ours, all empty": `${emptyModules()}\n${IN_A_MAP}`,
  "Bare Bun.serve, 1,000 of its own routes": bareRoutes(1000),
  "Hono, 1,000 routes": peer("Hono", "hono", 'c.json({ id: Number(c.req.param("id"))'),
  "Elysia, 1,000 routes": peer("Elysia", "elysia", "({ id: Number(c.params.id)"),
  "flasgo-bun, 1 route": app(1),
  "flasgo-bun, 1,000 routes": app(1000),
  "Bare Bun.serve, compiled to bytecode": BARE,
  "flasgo-bun, 1,000 routes, compiled to bytecode": app(1000),
};

function compiled(file: string): string {
  const binary = file.replace(/\.ts$/, "");
  const flags = ["--compile", "--bytecode", "--format", "esm", "--outfile", binary];
  const { success, stderr } = Bun.spawnSync([process.execPath, "build", file, ...flags], { cwd: project });
  if (!success) throw new Error(stderr.toString());
  return binary;
}

const servers = Object.entries(SERVERS).map(([name, source], index) => {
  const file = join(project, `server${index}.ts`);
  writeFileSync(file, source);
  const command = name.endsWith("bytecode") ? [compiled(file)] : [process.execPath, file];
  return { name, command, ms: [] as number[], megabytes: [] as number[] };
});
for (let round = 0; round < ROUNDS; round++) {
  for (const { name, command, ms, megabytes } of servers) {
    const start = performance.now();
    const server = await startServer(command);
    if ((await (await fetch(`${server.url}/r0/1`)).text()) !== '{"id":1}') throw new Error(`${name} answers wrongly.`);
    ms.push(performance.now() - start);
    await Bun.sleep(200);
    megabytes.push(residentMegabytes(server.child.pid));
    await server.stop();
  }
}
const overBare = (values: number[], bare: number[] = []): number =>
  median(values.map((value, round) => value - (bare[round] as number)));
printTable(
  "Start-up and idle memory",
  ["App", "To first answer (ms)", "Over bare", "Resident (MB)", "Over bare"],
  servers.map(({ name, ms, megabytes }) => [
    name,
    ...[median(ms), overBare(ms, servers[0]?.ms), median(megabytes), overBare(megabytes, servers[0]?.megabytes)].map(
      (value) => value.toFixed(1),
    ),
  ]),
);

async function typeCheckSeconds(command: string[], routes: number): Promise<number> {
  writeFileSync(join(project, "typed.ts"), app(routes));
  writeFileSync(
    join(project, "tsconfig.json"),
    JSON.stringify({ extends: join(CHECKOUT, "tsconfig.json"), include: ["typed.ts"] }),
  );
  const start = performance.now();
  await Bun.$`${command}`.cwd(project).quiet();
  return (performance.now() - start) / 1000;
}

const checkers = {
  "bun check": [process.execPath, "check"],
  "tsc 5": [process.execPath, join(CHECKOUT, "node_modules/typescript/bin/tsc")],
};
const checks: (string | number)[][] = [];
for (const [name, command] of Object.entries(checkers))
  checks.push([name, await typeCheckSeconds(command, 1), await typeCheckSeconds(command, 500)]);
printTable("Type-checking (s)", ["Checker", "1 route", "500 routes"], checks);
