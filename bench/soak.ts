// Five minutes of mixed load and failures on the example site, all on loopback.
// Usage: bun bench/soak.ts [seconds] [redis|memory]. With memory, the workers count in the memory that they share.
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Crowd } from "./soak/crowd.ts";
import { median, printTable } from "./support/report.ts";
import { childrenOf, residentMegabytes, startServer } from "./support/server.ts";

const SECONDS = Math.min(Number(process.argv[2] ?? 300), 900);
const USES_REDIS = process.argv[3] !== "memory";
const STRANGERS = Math.round((1_000_000 * SECONDS) / 300);
const WORKERS = 2;
/** The example's limit on failed logins from one address. */
const LOGIN_LIMIT = 5;
const CHECKOUT = join(import.meta.dir, "..");

const folder = mkdtempSync(join(tmpdir(), "flasgo-soak-"));
const probe = Bun.listen({ hostname: "127.0.0.1", port: 0, socket: { data() {} } });
const redisPort = String(probe.port);
probe.stop(true);
const startRedis = (): Bun.Subprocess =>
  Bun.spawn(["redis-server", "--bind", "127.0.0.1", "--port", redisPort, "--save", "", "--dir", folder], {
    stdout: "ignore",
  });
let redis = USES_REDIS ? startRedis() : undefined;
process.once("exit", () => {
  redis?.kill("SIGKILL");
  rmSync(folder, { recursive: true, force: true });
});
await Bun.sleep(500);

const site = await startServer(
  [
    process.execPath,
    join(CHECKOUT, "src/cli/main.ts"),
    "run",
    join(CHECKOUT, "examples/notes/app.ts"),
    "--port",
    "0",
    "--workers",
    String(WORKERS),
  ],
  {
    FLASGO_SECRET_KEY: crypto.randomUUID(),
    FLASGO_DATABASE: join(folder, "notes.sqlite"),
    FLASGO_RATE_LIMIT_STORE: USES_REDIS ? `redis://127.0.0.1:${redisPort}` : "memory",
    FLASGO_TRUSTED_PROXIES: "127.0.0.1",
    FLASGO_LOG_SECURITY_EVENTS: "false",
  },
);
const crowd = new Crowd(site.url, SECONDS);
await crowd.signUp(8);

/** Without the shared memory, which has a fixed size and counts toward a worker as it first touches each page. */
function ownMegabytes(pid: number): number {
  const sharedKiB = Number(/RssShmem:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, "utf8"))?.[1]);
  return residentMegabytes(pid) - (sharedKiB * 1024) / 1e6;
}

const memory: number[] = [];
const sampler = setInterval(() => {
  try {
    memory.push(Math.max(...childrenOf(site.child.pid).map(ownMegabytes).filter(Number.isFinite)));
  } catch {
    // A worker ended between the listing and the reading.
  }
}, SECONDS * 10);
let guessesBeforeOutage = 0;

async function mishaps(): Promise<void> {
  const wait = (share: number): Promise<void> => Bun.sleep(SECONDS * 1000 * share);
  await wait(0.2);
  guessesBeforeOutage = crowd.tally.guessesAdmitted;
  if (redis) redis.kill("SIGKILL");
  else site.child.kill("SIGHUP");
  await wait(0.2);
  redis &&= startRedis();
  await wait(0.1);
  crowd.expectLostConnections(2000);
  process.kill(childrenOf(site.child.pid)[0] as number, "SIGKILL");
}

await Promise.all([crowd.run(STRANGERS), mishaps()]);
clearInterval(sampler);
const redisKeys = redis && Number(await Bun.$`redis-cli -h 127.0.0.1 -p ${redisPort} dbsize`.text());
const workersAtEnd = childrenOf(site.child.pid).length;
site.child.kill("SIGTERM");
const exitCode = await site.child.exited;

const fifths = [0, 1, 2, 3, 4].map((part) =>
  median(memory.slice((part * memory.length) / 5, ((part + 1) * memory.length) / 5)),
);
const { tally } = crowd;
// Each life of Redis has a quota, and so has each process that had to count alone.
const guessesAllowed = LOGIN_LIMIT * (USES_REDIS ? 2 + WORKERS + 1 : 1);
const checks: [what: string, measured: string | number, holds: boolean][] = [
  ["Requests answered", tally.answered, tally.answered > STRANGERS],
  ["Distinct limiter keys", tally.strangers, tally.strangers >= STRANGERS],
  ["Slow clients, and those cut off", `${tally.slow}, ${tally.slowCutOff}`, tally.slow === tally.slowCutOff],
  ["Vanishing clients", tally.vanished, tally.vanished > 0],
  ["5xx responses", tally.serverErrors, tally.serverErrors === 0],
  [
    "Connections lost with the killed worker, and at other times",
    `${tally.lostWithWorker}, ${tally.lostOtherwise}`,
    tally.lostOtherwise === 0,
  ],
  [
    "Pages checked for their user, and wrong ones",
    `${tally.pagesChecked}, ${tally.wrongPages}`,
    tally.wrongPages === 0,
  ],
  [
    `Failed logins admitted before the ${USES_REDIS ? "outage" : "reload"} (limit ${LOGIN_LIMIT})`,
    guessesBeforeOutage,
    guessesBeforeOutage === LOGIN_LIMIT,
  ],
  [
    `Failed logins admitted in all (the policy allows ${guessesAllowed})`,
    `${tally.guessesAdmitted} of ${tally.guesses}`,
    tally.guessesAdmitted <= guessesAllowed,
  ],
  [
    "Largest worker in each fifth of the run (MB)",
    fifths.map(Math.round).join(", "),
    (fifths[4] as number) <= 1.1 * Math.max(...fifths.slice(0, 3)),
  ],
  ["Workers at the end, and the exit code", `${workersAtEnd}, ${exitCode}`, workersAtEnd === WORKERS && exitCode === 0],
];
if (redisKeys !== undefined) checks.push(["Keys in the restarted Redis at the end", redisKeys, redisKeys > 0]);
printTable(
  `Soak, ${SECONDS} s, on ${USES_REDIS ? "Redis" : "shared memory"}`,
  ["", "Measured", "Holds"],
  checks.map(([what, measured, holds]) => [what, String(measured), holds ? "yes" : "NO"]),
);
process.exit(checks.every(([, , holds]) => holds) ? 0 : 1);
