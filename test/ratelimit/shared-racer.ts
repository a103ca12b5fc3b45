// Run as a process with shared memory: hits keys without pause, and notes each admitted hit in the memory's first page.
import { RateLimiter } from "flasgo-bun/ratelimit";
import { SharedStore } from "../../src/ratelimit/stores/shared/store.ts";
import { mapSharedMemory } from "../../src/workers/memory.ts";

const { rules, keys, cost } = JSON.parse(process.argv[2]);
const memory = mapSharedMemory();
const tally = new Int32Array(memory, 0, 1024);
const store = new SharedStore(new Uint8Array(memory, 4096));
const limiter = new RateLimiter(rules, { store, scope: "race", onStoreError: "deny" });

// The last cell says 1 for go, and 2 for stop.
console.log("ready");
while (Atomics.load(tally, 1023) === 0) Bun.sleepSync(1);
const deadline = Date.now() + 60_000;
for (let refused = 0; refused < keys && Atomics.load(tally, 1023) === 1 && Date.now() < deadline; ) {
  refused = 0;
  for (let key = 0; key < keys; key++) {
    if (limiter.consume(key, cost).allowed) Atomics.add(tally, key, cost);
    else refused++;
  }
}
store.close();
