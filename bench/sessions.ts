// A logged-in page with its session in the cookie, in SQLite and in Redis. Usage: [ROUNDS=5] bun bench/sessions.ts
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { RedisServer } from "../test/support/redis.ts";
import { median, medianRatio, printTable } from "./support/report.ts";
import { cpuNanoseconds, startServer } from "./support/server.ts";
import { fire, type Shot } from "./support/wrk.ts";

const ROUNDS = Number(process.env.ROUNDS ?? 5);
const WARM_UP_SECONDS = 3;
const ROUND_SECONDS = 3;

async function loggedInShot(origin: string): Promise<Shot> {
  const cookies = (await fetch(`${origin}/login`)).headers.getSetCookie().map((line) => line.split(";")[0]);
  const shot = { url: `${origin}/page`, method: "GET", headers: { cookie: cookies.join("; ") } };
  const page = await fetch(shot.url, shot);
  if (!(await page.text()).includes("Hello, ada") || page.headers.has("set-cookie")) {
    throw new Error(`${shot.url} is not a logged-in page that changes nothing.`);
  }
  return shot;
}

async function measure(store: string): Promise<{ cpu: number; rate: number; p99Ms: number }> {
  const command = ["taskset", "-c", "0", process.execPath, join(import.meta.dir, "sessions/app.ts")];
  const server = await startServer(command, { STORE: store });
  const shot = await loggedInShot(server.url);
  await fire(shot, WARM_UP_SECONDS);
  const before = cpuNanoseconds(server.child.pid);
  const { requests, p99Ms } = await fire(shot, ROUND_SECONDS);
  const cpu = (cpuNanoseconds(server.child.pid) - before) / requests;
  await server.stop();
  return { cpu, rate: requests / ROUND_SECONDS, p99Ms };
}

const folder = mkdtempSync(join(tmpdir(), "flasgo-bench-"));
const redis = await new RedisServer().start();
try {
  const stores = [
    { name: "Cookie", url: "" },
    { name: "SQLite", url: `sqlite:${join(folder, "sessions.sqlite")}` },
    { name: "Redis", url: redis.url },
  ].map((store) => ({ ...store, cpu: [] as number[], rate: [] as number[], p99Ms: [] as number[] }));
  for (let round = 0; round < ROUNDS; round++) {
    for (const store of round % 2 === 0 ? stores : stores.toReversed()) {
      const { cpu, rate, p99Ms } = await measure(store.url);
      store.cpu.push(cpu);
      store.rate.push(rate);
      store.p99Ms.push(p99Ms);
    }
  }
  const [cookie] = stores as [(typeof stores)[number]];
  printTable(
    "A logged-in page, by where its session is",
    ["Session", "Server CPU (µs)", "CPU over the cookie's", "Requests a second, over the cookie's", "p99 (ms)"],
    stores.map(({ name, cpu, rate, p99Ms }) => [
      name,
      median(cpu) / 1000,
      medianRatio(cpu, cookie.cpu),
      medianRatio(rate, cookie.rate),
      median(p99Ms),
    ]),
  );
  console.log("\nRedis's own CPU is not in the server's, and it shares the two cores with the server and the load.");
} finally {
  await redis.stop();
  rmSync(folder, { recursive: true });
}
