import { heapStats } from "bun:jsc";
import { MemoryStore as ExpressStore } from "express-rate-limit";
import Redis from "ioredis";
import { RateLimiterMemory, RateLimiterRedis } from "rate-limiter-flexible";
import { MemoryStore, RateLimiter, RedisStore, SqliteStore, type Strategy } from "../src/ratelimit/index.ts";
import { RedisServer } from "../test/support/redis.ts";
import { median, medianRatio, printTable, timeInTurns, WARM_UP_ROUNDS } from "./support/report.ts";

type Decide = (key: string) => unknown;

const KEYS = addresses(10_000);
/** No key reaches it, so the peers never pay for a rejected promise. It is also our largest exact window. */
const LIMIT = 1000;
const ROUNDS = 30;
/** The same code can settle a tenth apart in two processes. */
const PROCESSES = Number(Bun.env.ROUNDS ?? 3);
/** With one pass a turn, the time depends on whether the turn before left the keys in the cache. */
const PASSES = 5;
const TURN = Array.from({ length: PASSES }, () => KEYS).flat();
const STRATEGIES: Strategy[] = ["sliding-window", "fixed-window", "elastic-window", "token-bucket", "gcra"];
const FLEXIBLE = "rate-limiter-flexible";
const EXPRESS = "express-rate-limit";

function addresses(count: number): string[] {
  // JSON gives flat strings, as a server does.
  return JSON.parse(
    JSON.stringify(Array.from({ length: count }, (_, n) => `10.${n >> 16}.${(n >> 8) & 255}.${n & 255}`)),
  );
}

function expressStore(): ExpressStore {
  const store = new ExpressStore();
  store.init({ windowMs: 60_000 } as Parameters<ExpressStore["init"]>[0]);
  return store;
}

/** What a row of the table asks of each contestant. The peers need a limiter for each rule. */
interface Case {
  readonly rules: readonly { limit: number; per: string; strategy?: Strategy }[];
  readonly cost?: number;
  /** Each hit brings a new string, as a key made from a request does, so nobody has hashed it before. */
  readonly isKeyed?: boolean;
}

const MINUTE = { limit: LIMIT, per: "minute" };
const CASES: readonly Case[] = [
  ...STRATEGIES.map((strategy) => ({ rules: [{ ...MINUTE, strategy }] })),
  // Old hits expire as fast as new ones come. The peers keep their minute, which is their quickest case.
  { rules: [{ limit: LIMIT, per: "200ms" }] },
  // Every timed hit is refused.
  { rules: [{ limit: 10, per: "minute" }] },
  // Hits are merged.
  { rules: [{ limit: 1e6, per: "minute" }] },
  { rules: [MINUTE], cost: 2 },
  { rules: [MINUTE], isKeyed: true },
  { rules: [MINUTE, { limit: LIMIT, per: "hour" }], cost: 2 },
  { rules: [MINUTE, { limit: 10_000, per: "hour" }], cost: 2 },
  { rules: [MINUTE, { limit: 10_000, per: "hour" }], cost: 2, isKeyed: true },
  {
    rules: [
      { ...MINUTE, strategy: "token-bucket" },
      { limit: 1e6, per: "month", strategy: "calendar" },
    ],
    cost: 2,
  },
];

/** One row of the table. Each runs in a process of its own, so that no strategy is compiled for another's sake. */
async function memoryRow({ rules, cost, isKeyed }: Case): Promise<number[]> {
  const limiter = new RateLimiter(rules);
  const flexibles = rules.map(({ limit }) => new RateLimiterMemory({ points: limit, duration: 60 }));
  const expresses = rules.map(({ limit }) => ({ limit, store: expressStore() }));
  const keyOf = isKeyed ? (id: string) => `user:${id}` : (id: string) => id;
  const points = cost ?? 1;
  let allowed = 0;
  const times = await timeInTurns(
    {
      ours() {
        for (const id of TURN) if (limiter.consume(keyOf(id), cost).allowed) allowed++;
      },
      async flexible() {
        for (const id of TURN) {
          const key = keyOf(id);
          try {
            for (let rule = 0; rule < flexibles.length; rule++) await flexibles[rule]?.consume(key, points);
            allowed++;
          } catch {}
        }
      },
      // Its store knows no costs, so it does less work than the others where there is one.
      async express() {
        for (const id of TURN) {
          const key = keyOf(id);
          let passes = true;
          for (let rule = 0; rule < expresses.length; rule++) {
            const { store, limit } = expresses[rule] as (typeof expresses)[number];
            if ((await store.increment(key)).totalHits * points > limit) passes = false;
          }
          if (passes) allowed++;
        }
      },
    },
    ROUNDS,
  );
  for (const { store } of expresses) store.shutdown();
  const hitsPerKey = Math.min(...rules.map(({ limit }) => limit / points), PASSES * (WARM_UP_ROUNDS + ROUNDS));
  const expected = 3 * KEYS.length * hitsPerKey;
  if (allowed !== expected) throw new Error(`The limiters admitted ${allowed} hits, not ${expected}.`);
  const ratios = [medianRatio(times.flexible, times.ours), medianRatio(times.express, times.ours)];
  return [median(times.ours) / TURN.length, ...ratios];
}

function memorySpeed(): void {
  const rows = CASES.map(({ rules, cost = 1, isKeyed }, index) => {
    const command = [process.execPath, import.meta.path, "row", `${index}`];
    const runs = Array.from({ length: PROCESSES }, () => JSON.parse(Bun.spawnSync(command).stdout.toString()));
    const [ns = 0, ...ratios] = [0, 1, 2].map((column) => median(runs.map((run) => run[column])));
    const words = rules.map(({ limit, per, strategy = "sliding-window" }) => {
      return `${limit.toLocaleString("en")} per ${per}, ${strategy}`;
    });
    return [words.join("; "), `${cost}`, isKeyed ? "made for each hit" : "ready", ns.toFixed(0), ...ratios];
  });
  printTable(
    `Decisions in memory, 10,000 keys, ${PASSES * ROUNDS} hits a key`,
    ["Rules", "Cost", "Key", "ns a decision", `Times as fast as ${FLEXIBLE}`, `Times as fast as ${EXPRESS}`],
    rows,
  );
}

async function inParallel(decide: Decide, width: number, count: number): Promise<void> {
  let next = 0;
  const worker = async (): Promise<void> => {
    while (next < count) await decide(KEYS[next++] as string);
  };
  await Promise.all(Array.from({ length: width }, worker));
}

async function redisSpeed(server: RedisServer, width: number, count: number): Promise<void> {
  const store = new RedisStore(server.url, { timeoutMs: 10_000 });
  const client = new Redis(server.url);
  const flexible = new RateLimiterRedis({ storeClient: client, points: LIMIT, duration: 60 });
  const ours = (strategy: Strategy, on = store, scope = "b"): Decide => {
    const limiter = new RateLimiter({ limit: LIMIT, per: 60, strategy }, { store: on, scope, onStoreError: "deny" });
    return (key) => limiter.consume(key);
  };
  const deciders: Record<string, Decide> = {
    "sliding-window": ours("sliding-window"),
    "fixed-window": ours("fixed-window"),
    // Through a borrowed client, as in a cluster, each decision is a script call of its own.
    "sliding-window on ioredis": ours("sliding-window", new RedisStore(client, { timeoutMs: 10_000 }), "c"),
    [`${FLEXIBLE} on ioredis`]: (key) => flexible.consume(key),
  };

  const redisSeconds = async (): Promise<number> => {
    const used = (await client.info("cpu")).matchAll(/^used_cpu_(?:sys|user):([\d.]+)/gm);
    return [...used].reduce((sum, [, seconds]) => sum + Number(seconds), 0);
  };
  const cpu: Record<string, number[]> = {};
  const contestants = Object.entries(deciders).map(([name, decide]) => {
    const round = async (): Promise<void> => {
      const before = await redisSeconds();
      await inParallel(decide, width, count);
      cpu[name] = [...(cpu[name] ?? []), (await redisSeconds()) - before];
    };
    return [name, round] as const;
  });
  await client.flushall();
  const times = await timeInTurns(Object.fromEntries(contestants), 7);
  store.close();
  client.disconnect();
  printTable(
    `Decisions in Redis, ${count.toLocaleString("en")} keys, ${width} in flight`,
    ["Limiter", "Decisions a second", `Times as fast as ${FLEXIBLE}`, "Redis's CPU a decision, µs"],
    Object.entries(times).map(([name, own]) => [
      name,
      ((count * 1e9) / median(own)).toFixed(0),
      medianRatio(times[`${FLEXIBLE} on ioredis`] as number[], own),
      (median(cpu[name] as number[]) * 1e6) / count,
    ]),
  );
}

async function sqliteSpeed(): Promise<void> {
  const path = `${process.getBuiltinModule("node:os").tmpdir()}/flasgo-bench-${process.pid}.sqlite`;
  const store = new SqliteStore(path);
  const limiter = new RateLimiter({ limit: LIMIT, per: 60 }, { store, scope: "b", onStoreError: "deny" });
  const { file } = await timeInTurns({ file: () => KEYS.map((key) => limiter.consume(key)) }, 3);
  store.close();
  for (const suffix of ["", "-wal", "-shm"]) process.getBuiltinModule("node:fs").rmSync(path + suffix, { force: true });
  printTable(
    "Decisions in SQLite, 10,000 keys",
    ["Limiter", "µs a decision"],
    [["sliding-window", median(file) / 1e7]],
  );
}

function bytesPerKey(): void {
  const held = (): number => {
    Bun.gc(true);
    Bun.gc(true);
    // It takes in the buffers of typed arrays.
    return heapStats().heapSize;
  };
  const keys = addresses(1_000_000);
  const stores: MemoryStore[] = [];
  const measure = (rule: string, hits: number): [string, string, number] => {
    const before = held();
    const store = new MemoryStore({ now: () => 0 });
    const limiter = new RateLimiter(rule, { store });
    stores.push(store);
    for (const key of keys) for (let hit = 0; hit < hits; hit++) limiter.consume(key);
    return [rule, `${hits}`, (held() - before) / store.size];
  };
  const rows = [measure("10/minute", 10), measure("100000/minute", 1)];
  printTable("Memory for a million keys, less the key strings", ["Rule", "Hits a key", "Bytes a key"], rows);
}

const wanted = (name: string): boolean => process.argv.length <= 2 || process.argv.includes(name);

const [, , part, row] = process.argv;
if (part === "row") console.log(JSON.stringify(await memoryRow(CASES[Number(row)] as Case)));
if (wanted("memory")) memorySpeed();
if (wanted("redis") && !Bun.which("redis-server"))
  console.log("\nredis-server is not installed, so Redis is left out.");
else if (wanted("redis")) {
  const server = await new RedisServer().start();
  try {
    await redisSpeed(server, 64, KEYS.length);
    await redisSpeed(server, 1, 1000);
  } finally {
    await server.stop();
  }
}
if (wanted("sqlite")) await sqliteSpeed();
if (wanted("bytes")) bytesPerKey();
