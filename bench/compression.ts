// Server CPU for a compressed page: a layout and 50 products, with the security headers.
// Usage: bun bench/compression.ts [encoding…]
import { runContest } from "./support/contest.ts";
import { printTable } from "./support/report.ts";

const server = (name: string, ...flags: string[]): string[] => [`${import.meta.dir}/compression/${name}.ts`, ...flags];

const rows: (string | number)[][] = [];
for (const encoding of process.argv.length > 2 ? process.argv.slice(2) : ["zstd", "gzip"]) {
  const results = await runContest({
    servers: {
      "flasgo-bun": server("flasgo"),
      "Elysia, by hand": server("elysia"),
      "Hono, by hand": server("hono"),
      // It has no zstd.
      ...(encoding === "gzip" && { "Hono, its middleware": server("hono", "middleware") }),
    },
    path: "/page",
    headers: { "accept-encoding": encoding },
    agreeOn: ["content-encoding", "vary", "content-security-policy"],
  });
  rows.push(...results.map(({ name, microseconds, ratio }) => [encoding, name, microseconds, ratio]));
}
printTable("A compressed page", ["Encoding", "Server", "CPU (µs)", "Over ours"], rows);
