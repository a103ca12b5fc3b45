// Server CPU for a JSON list of 100 rows, checked and filtered by a schema. Usage: bun bench/lists.ts [zod|compiled]
import type { Work } from "./lists/fixtures.ts";
import { runContest } from "./support/contest.ts";
import { printTable } from "./support/report.ts";

const TITLES: Record<Work, string> = { zod: "Zod", compiled: "z.compile, and Elysia's own t" };

const rows: (string | number)[][] = [];
for (const work of (process.argv.length > 2 ? process.argv.slice(2) : Object.keys(TITLES)) as Work[]) {
  const server = (name: string): string[] => [`${import.meta.dir}/lists/${name}.ts`, work];
  const results = await runContest({
    servers: { "flasgo-bun": server("flasgo"), Elysia: server("elysia"), Hono: server("hono") },
    path: "/users",
    agreeOn: ["content-security-policy", "cache-control"],
  });
  rows.push(...results.map(({ name, microseconds, ratio }) => [TITLES[work], name, microseconds, ratio]));
}
printTable("A filtered JSON list", ["Schema", "Server", "CPU (µs)", "Over ours"], rows);
