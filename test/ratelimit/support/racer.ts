// Run as a process: opens a store, waits for the word to start, and prints how many of its 200 hits passed.
import { RateLimiter, RedisStore, SqliteStore, type Strategy } from "flasgo-bun/ratelimit";

const [place, ...strategies] = process.argv.slice(2);
const options = { timeoutMs: 20_000 };
const store = place.startsWith("redis:") ? new RedisStore(place, options) : new SqliteStore(place, options);
console.log("ready");
await Bun.stdin.text();

const admitted = {};
for (const strategy of strategies as Strategy[]) {
  const limiter = new RateLimiter(
    { limit: 300, per: "1 year", strategy },
    { store, scope: "race", onStoreError: "deny" },
  );
  admitted[strategy] = 0;
  for (let hit = 0; hit < 200; hit++) if ((await limiter.consume("k")).allowed) admitted[strategy]++;
}
console.log(JSON.stringify(admitted));
// No process gets to tidy up, so what the others see is what a crash leaves.
process.kill(process.pid, "SIGKILL");
