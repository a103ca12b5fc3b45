import { afterAll, beforeAll } from "bun:test";
import { MemoryStore, RedisStore, SqliteStore, type Store } from "flasgo-bun/ratelimit";
import { SharedStore } from "../../../src/ratelimit/stores/shared/store.ts";
import { RedisServer } from "../../support/redis.ts";

export const STORE_KINDS = ["memory", "shared", "sqlite", "redis"] as const;

/** So long that a busy machine is not mistaken for an outage. */
export const PATIENT = { timeoutMs: 20_000 };

export function fakeClock(start = 1_800_000_000_000) {
  const clock = { ms: start, now: () => clock.ms };
  return clock;
}

export function collectLogs() {
  const logs: { level: string; message: string }[] = [];
  const record = (level: string) => (fields: object, message: string) => void logs.push({ level, message, ...fields });
  return { logs, logger: { info: record("info"), warn: record("warn"), error: record("error") } };
}

/** A server for all the tests of the enclosing `describe`. */
export function redisForSuite(): RedisServer {
  const server = new RedisServer();
  beforeAll(() => server.start(), 20_000);
  afterAll(() => server.stop());
  return server;
}

/** Gives a function that makes an empty store of this kind, which tells the time by `now`. */
export function storesOfKind(kind: (typeof STORE_KINDS)[number]): (now: () => number) => Store {
  if (kind === "memory") return (now) => new MemoryStore({ now });
  if (kind === "shared") return (now) => new SharedStore(new Uint8Array(4 << 20), now);
  if (kind === "sqlite") return (now) => new SqliteStore(":memory:", { now });
  const server = redisForSuite();
  let client: Bun.RedisClient;
  let stores = 0;
  afterAll(() => client?.close());
  return (now) => {
    client ??= new Bun.RedisClient(server.url);
    return new RedisStore(withClock(client, now), { prefix: `store${++stores}`, ...PATIENT });
  };
}

// The real script runs on a real Redis. Only its view of time is replaced: TIME, and so the expiry of keys.
const CLOCK_SHIM = `
local real, ms = redis, tonumber(table.remove(ARGV))
local redis = { call = function(command, key, value)
  if command == "TIME" then return { math.floor(ms / 1000), ms % 1000 * 1000 } end
  if command == "SET" then return real.call(command, key, value) end
  return real.call(command, key)
end }`;

function withClock(client: Bun.RedisClient, now: () => number) {
  return {
    async send(command: string, args: string[]) {
      if (command === "evalsha") throw new Error("NOSCRIPT");
      if (command !== "eval") return client.send(command, args);
      return client.send(command, [CLOCK_SHIM + args[0], ...args.slice(1), `${now()}`]);
    },
  };
}
