// What an app costs before it has any traffic: time to its first answer, memory, and type-checking.
import { mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { median, printTable } from "./support/report.ts";
import { residentMegabytes, startServer } from "./support/server.ts";

const ROUNDS = 21;
const CHECKOUT = join(import.meta.dir, "..");

function app(routes: number): string {
  const lines = Array.from(
    { length: routes },
    (_, n) => `app.get("/r${n}/<int:id>", (req) => ({ id: req.params.id + ${n} }));`,
  );
  return [
    'import { Flasgo } from "flasgo-bun";',
    "const app = new Flasgo();",
    ...lines,
    "await app.run({ port: 0 });",
  ].join("\n");
}

function bareRoutes(count: number): string {
  const routes = Array.from(
    { length: count },
    (_, n) => `"/r${n}/:id": (req) => Response.json({ id: Number(req.params.id) + ${n} }),`,
  );
  return `console.log(Bun.serve({ hostname: "127.0.0.1", port: 0, routes: {\n${routes.join("\n")}\n} }).url.origin);`;
}

const SERVERS = {
  "Bare Bun.serve":
    'console.log(Bun.serve({ hostname: "127.0.0.1", port: 0, fetch: () => Response.json({ id: 1 }) }).url.origin);',
  "Bare Bun.serve, 1,000 of its own routes": bareRoutes(1000),
  "flasgo-bun, 1 route": app(1),
  "flasgo-bun, 1,000 routes": app(1000),
};

const project = mkdtempSync(join(tmpdir(), "flasgo-startup-"));
process.once("exit", () => rmSync(project, { recursive: true }));
mkdirSync(join(project, "node_modules"));
symlinkSync(CHECKOUT, join(project, "node_modules/flasgo-bun"));
symlinkSync(join(CHECKOUT, "node_modules/@types"), join(project, "node_modules/@types"));

const servers = Object.entries(SERVERS).map(([name, source], index) => {
  const file = join(project, `server${index}.ts`);
  writeFileSync(file, source);
  return { name, file, ms: [] as number[], megabytes: [] as number[] };
});
for (let round = 0; round < ROUNDS; round++) {
  for (const { file, ms, megabytes } of servers) {
    const start = performance.now();
    const server = await startServer([process.execPath, file]);
    if ((await (await fetch(`${server.url}/r0/1`)).text()) !== '{"id":1}') throw new Error(`${file} answers wrongly.`);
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
printTable("Type-checking, the framework's sources included (s)", ["Checker", "1 route", "500 routes"], checks);
