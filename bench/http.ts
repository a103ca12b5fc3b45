// Server CPU for each request. Usage: bun bench/http.ts [work…]
import { SECURITY_HEADERS, type Work } from "./http/fixtures.ts";
import { cpuPerRequest, startOnOneCore } from "./support/contest.ts";
import { median, medianRatio, printTable } from "./support/report.ts";
import { residentMegabytes, type ServerProcess } from "./support/server.ts";
import { fire, type Shot } from "./support/wrk.ts";

const ROUNDS = Number(process.env.ROUNDS ?? 5);
/** Four servers share a core, and the JIT needs about three seconds of it to finish with a page. */
const WARM_UP_SECONDS = { page: 20, other: 12 };
const ROUND_SECONDS = 4;

const EVERYONE = ["floor", "flasgo", "elysia", "hono"];
const ALONE = ["floor", "flasgo"];

interface Scenario {
  readonly title: string;
  readonly contestants: readonly string[];
  readonly path: string;
  readonly post?: (csrfToken: string) => [type: string, body: string];
  readonly logsIn?: boolean;
}

const SCENARIOS: Record<Work, Scenario> = {
  json: { title: "JSON route among 100 others", contestants: EVERYONE, path: "/users/42" },
  limited: { title: "The same with a limit by address", contestants: EVERYONE, path: "/users/42" },
  page: { title: "Page: session, limit by user, 50 products", contestants: EVERYONE, path: "/page", logsIn: true },
  validated: {
    title: "JSON POST validated with Zod",
    contestants: EVERYONE,
    path: "/orders",
    post: () => ["application/json", JSON.stringify({ sku: "A-100", quantity: 3, tags: ["gift", "express"] })],
  },
  form: {
    title: "Form POST with CSRF and a session write",
    contestants: ALONE,
    path: "/settings",
    logsIn: true,
    post: (token) => ["application/x-www-form-urlencoded", `csrf_token=${token}&theme=dark+blue`],
  },
  static: { title: "Small static file", contestants: ALONE, path: "/static/style.css" },
};

async function shotFor({ path, post, logsIn }: Scenario, { url }: ServerProcess): Promise<Shot> {
  const login = logsIn ? await fetch(`${url}/login`) : undefined;
  const cookie = login?.headers
    .getSetCookie()
    .map((line) => line.split(";")[0])
    .join("; ");
  const [type, body] = post?.((await login?.text()) ?? "") ?? [];
  const headers = { ...(cookie && { cookie }), ...(type && { "content-type": type, "sec-fetch-site": "same-origin" }) };
  return { url: url + path, method: post ? "POST" : "GET", headers, body };
}

/** All must send the floor's body and the security headers. The floor and ours must send the very same headers. */
async function checkAnswers(names: readonly string[], shots: readonly Shot[]): Promise<void> {
  const answers = await Promise.all(
    shots.map(async (shot) => {
      const response = await fetch(shot.url, shot);
      return { ok: response.ok, body: await response.text(), headers: [...response.headers.keys()] };
    }),
  );
  const [floor] = answers;
  for (const [index, { ok, body, headers }] of answers.entries()) {
    const required = [
      ...Object.keys(SECURITY_HEADERS),
      ...(floor?.headers.filter((name) => name.startsWith("ratelimit")) ?? []),
    ];
    const hasHeaders =
      index < ALONE.length ? Bun.deepEquals(headers, floor?.headers) : required.every((name) => headers.includes(name));
    if (!ok || body !== floor?.body || !hasHeaders)
      throw new Error(`${names[index]} answers differently: ${headers} ${body.slice(0, 200)}`);
  }
}

async function measure(work: Work): Promise<{ cpu: number[][]; p99: number[]; memory: number[] }> {
  const scenario = SCENARIOS[work];
  const start = (name: string): Promise<ServerProcess> => startOnOneCore([`${import.meta.dir}/http/${name}.ts`, work]);
  const cpu = scenario.contestants.map((): number[] => []);
  const p99 = scenario.contestants.map((): number[] => []);
  const memory = scenario.contestants.map((): number[] => []);
  // New processes for each round: the same code can settle a few percent apart in two of them.
  for (let round = 0; round < ROUNDS; round++) {
    const servers = await Promise.all(scenario.contestants.map(start));
    const shots = await Promise.all(servers.map((server) => shotFor(scenario, server)));
    await checkAnswers(scenario.contestants, shots);
    const costs = await cpuPerRequest(servers, shots, WARM_UP_SECONDS[work === "page" ? work : "other"], ROUND_SECONDS);
    for (const [index, { child }] of servers.entries()) {
      cpu[index]?.push(costs[index] as number);
      memory[index]?.push(residentMegabytes(child.pid));
    }
    // Latency means something only with the core to itself.
    if (work === "json" || work === "page") {
      for (const [index, shot] of shots.entries()) p99[index]?.push((await fire(shot, 1)).p99Ms);
    }
    await Promise.all(servers.map((server) => server.stop()));
  }
  return { cpu, p99: p99.filter((values) => values.length > 0).map(median), memory: memory.map(median) };
}

const cpuRows: (string | number)[][] = [];
const loadRows: (string | number)[][] = [];
for (const work of (process.argv.length > 2 ? process.argv.slice(2) : Object.keys(SCENARIOS)) as Work[]) {
  const { title } = SCENARIOS[work];
  const { cpu, p99, memory } = await measure(work);
  const [floor = [], ours = [], ...peers] = cpu;
  const leads = peers.map((peer) => medianRatio(peer, ours));
  const overFloor = [ours, ...peers].map((values) => medianRatio(values, floor));
  cpuRows.push([title, median(floor) / 1000, ...overFloor, ...(leads.length > 0 ? [Math.min(...leads)] : [])]);
  if (p99.length > 0)
    loadRows.push([`${title}: p99 (ms)`, ...p99], [`${title}: memory (MB)`, ...memory.map((mb) => mb.toFixed(0))]);
}
printTable(
  "Server CPU for each request, over the floor's",
  ["Work", "Floor (µs)", "flasgo-bun", "Elysia", "Hono", "Best peer over ours"],
  cpuRows,
);
if (loadRows.length > 0) printTable("Under load", ["", "Floor", "flasgo-bun", "Elysia", "Hono"], loadRows);
