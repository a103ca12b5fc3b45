import { describe, expect, onTestFinished, setDefaultTimeout, test } from "bun:test";
import { closeSync, fstatSync } from "node:fs";
import { RateLimiter } from "flasgo-bun/ratelimit";
import { layOut } from "../../src/ratelimit/stores/shared/layout.ts";
import { SharedStore } from "../../src/ratelimit/stores/shared/store.ts";
import { createSharedMemory, mapSharedMemory } from "../../src/workers/memory.ts";
import { eventually } from "../support/tools.ts";

setDefaultTimeout(120_000);

const STRATEGIES = ["sliding-window", "fixed-window", "elastic-window", "token-bucket", "gcra"];

function racetrack(plan: { rules: object[]; keys: number; cost: number }) {
  const descriptor = createSharedMemory(4 * 1024 * 1024);
  onTestFinished(() => closeSync(descriptor));
  const memory = mapSharedMemory(descriptor);
  const [tally, zone] = [new Int32Array(memory, 0, 1024), new Uint8Array(memory, 4096)];
  const store = new SharedStore(zone);
  return {
    store,
    chunksInUse: () => layOut(zone).chunksInUse[0],
    admitted: () => [...tally.subarray(0, plan.keys)],
    signal: (word: "go" | "stop") => Atomics.store(tally, 1023, word === "go" ? 1 : 2),
    left: (rule, key: number) => new RateLimiter(rule, { store, scope: "race" }).peek(key).remaining,
    async racer() {
      const command = [process.execPath, `${import.meta.dir}/shared-racer.ts`, JSON.stringify(plan)];
      const child = Bun.spawn(command, { stdio: ["ignore", "pipe", "inherit", descriptor] });
      onTestFinished(() => child.kill("SIGKILL"));
      await child.stdout.getReader().read();
      return child;
    },
  };
}

describe.skipIf(process.platform !== "linux")("shared memory", () => {
  test("has no name, and is its user's alone", () => {
    const descriptor = createSharedMemory(1024 * 1024);
    const { nlink, mode, blocks } = fstatSync(descriptor);
    closeSync(descriptor);
    expect([nlink, mode & 0o777, blocks * 512]).toEqual([0, 0o600, 1024 * 1024]);
  });

  test("that would not fit is refused before anything is written", () => {
    expect(() => createSharedMemory(2 ** 50)).toThrow("bytes free");
  });

  test.each(STRATEGIES)("lets four racing processes admit exactly the quota of a stacked %s", async (strategy) => {
    const rules = [
      { limit: 900, per: "1 year", strategy },
      { limit: 5000, per: "2 years", strategy: "fixed-window" },
    ];
    const track = racetrack({ rules, keys: 60, cost: 2 });
    const racers = await Promise.all([1, 2, 3, 4].map(track.racer));
    track.signal("go");
    expect(await Promise.all(racers.map(({ exited }) => exited))).toEqual([0, 0, 0, 0]);
    expect(new Set(track.admitted())).toEqual(new Set([900]));
    expect(new Set(track.admitted().map((_, key) => track.left(rules[1], key)))).toEqual(new Set([4100]));
    track.store.clear();
    track.store.close();
    expect(track.chunksInUse()).toBe(0);
  });

  test("survives processes that are killed and stopped at random: nobody hangs, and no hit goes uncounted", async () => {
    const LIMIT = 2 ** 30;
    const rules = [
      { limit: LIMIT, per: "1 year", strategy: "sliding-window" },
      { limit: LIMIT, per: "2 years", strategy: "fixed-window" },
    ];
    const track = racetrack({ rules, keys: 3, cost: 1 });
    const total = () => track.admitted().reduce((sum, hits) => sum + hits);
    const racers = await Promise.all([1, 2, 3].map(track.racer));
    track.signal("go");
    const KILLS = 20;
    for (let round = 0; round < KILLS; round++) {
      const [stopped, killed] = [racers[round % 3], racers[(round + 1) % 3]];
      await Bun.sleep(Math.random() * 10);
      stopped.kill("SIGSTOP");
      killed.kill("SIGKILL");
      await killed.exited;
      const before = total();
      await eventually(() => total() > before + 1000);
      stopped.kill("SIGCONT");
      racers[(round + 1) % 3] = await track.racer();
    }
    track.signal("stop");
    expect(await Promise.all(racers.map(({ exited }) => exited))).toEqual([0, 0, 0]);

    const spent = (rule) => track.admitted().map((_, key) => LIMIT - track.left(rule, key));
    expect(spent(rules[0])).toEqual(spent(rules[1]));
    // A process may die between its charge and its note of it.
    const unnoted = spent(rules[0]).map((hits, key) => hits - track.admitted()[key]);
    expect(Math.min(...unnoted)).toBeGreaterThanOrEqual(0);
    expect(unnoted.reduce((sum, hits) => sum + hits)).toBeLessThanOrEqual(KILLS);
  });
});
