import { describe, expect, jest, onTestFinished, test } from "bun:test";
import { type AddressInfo, connect, createServer } from "node:net";
import { type Limit, RedisStore } from "flasgo-bun/ratelimit";
import { RedisServer } from "../support/redis.ts";
import { lacks } from "../support/tools.ts";
import { PATIENT, redisForSuite } from "./support/stores.ts";

const LIMITS: Limit[] = [{ name: "n", strategy: "fixed-window", windowMs: 3.6e6, limit: 300, burst: 300, blockMs: 0 }];

describe.skipIf(lacks("redis-server"))("Redis", () => {
  const server = redisForSuite();

  test.each([
    ["READONLY", "yes"],
    ["MASTERDOWN", "no"],
  ])(
    "after %s it connects afresh, and finds the new primary",
    async (code, servesStale) => {
      const old = new RedisServer(() => ["--replica-serve-stale-data", servesStale]);
      onTestFinished(() => old.stop());
      let primary = await old.start();
      const address = createServer((socket) => {
        const upstream = connect(primary.port, "127.0.0.1");
        socket.pipe(upstream).pipe(socket);
        for (const end of [socket, upstream]) end.on("error", () => {});
      });
      // It never answers, so the replica stays cut off.
      const mute = createServer((socket) => socket.on("error", () => {}));
      const [port, mutePort] = await Promise.all(
        [address, mute].map(async (listener) => {
          await new Promise<void>((resolve) => listener.listen(0, "127.0.0.1", resolve));
          onTestFinished(() => void listener.close());
          return (listener.address() as AddressInfo).port;
        }),
      );
      const store = new RedisStore(`redis://127.0.0.1:${port}`, PATIENT);
      onTestFinished(() => store.close());
      await store.consume(code, LIMITS, [5]);

      await old.send("replicaof", "127.0.0.1", `${mutePort}`);
      primary = server;
      expect(await store.consume(code, LIMITS, [1]).catch((error) => error.message)).toContain(code);
      expect(await store.consume(code, LIMITS, [1])).toMatchObject([{ remaining: 299 }]);
    },
    30_000,
  );

  /** Makes calls whose real replies are held until `answer`, under a fake clock and a timeout of 100 ms. */
  async function heldCalls(count: number) {
    const client = new Bun.RedisClient(server.url);
    onTestFinished(() => client.close());
    await new RedisStore(client, PATIENT).peek("k", LIMITS, [1]);
    const replies: Promise<unknown>[] = [];
    const releases: (() => void)[] = [];
    const send = (command: string, args: string[]) => {
      const reply = client.send(command, args);
      replies.push(reply);
      return new Promise<void>((release) => releases.push(release)).then(() => reply);
    };
    jest.useFakeTimers();
    onTestFinished(() => void jest.useRealTimers());
    const store = new RedisStore({ send });
    const outcomes: string[] = Array(count).fill("waiting");
    for (const index of outcomes.keys()) {
      void store
        .peek("k", LIMITS, [1])
        .then(
          () => "answered",
          (error) => error.message,
        )
        .then((outcome) => outcomes.splice(index, 1, outcome));
    }
    await Promise.all(replies);
    // A round trip lets every settled promise run.
    const settle = () => client.send("ping", []);
    const wait = (ms: number) => {
      for (let tick = 0; tick < ms; tick++) jest.advanceTimersByTime(1);
      return settle();
    };
    const answer = (index: number) => {
      releases[index]();
      return settle();
    };
    return { outcomes, wait, answer };
  }

  const SILENT = "Redis did not answer within 100 ms.";

  test("time in the queue is no timeout, and a freeze then fails every waiting call together", async () => {
    const { outcomes, wait, answer } = await heldCalls(8);
    for (let index = 0; index < 5; index++) {
      await wait(90);
      await answer(index);
    }
    await wait(95);
    expect(outcomes).toEqual([...Array(5).fill("answered"), ...Array(3).fill("waiting")]);
    await wait(10);
    expect(outcomes.slice(5)).toEqual([SILENT, SILENT, SILENT]);
  });

  test("answers to later calls, as from a cluster's other nodes, do not excuse a silent one", async () => {
    const { outcomes, wait, answer } = await heldCalls(2);
    await wait(90);
    await answer(1);
    await wait(15);
    expect(outcomes).toEqual([SILENT, "answered"]);
  });

  test("a trickle of answers keeps a call waiting for 50 timeouts at most", async () => {
    const { outcomes, wait, answer } = await heldCalls(60);
    for (let index = 0; index < 55; index++) {
      await wait(90);
      await answer(index);
    }
    expect(outcomes.slice(54, 56)).toEqual(["answered", "waiting"]);
    await wait(55);
    expect(outcomes.slice(55)).toEqual(Array(5).fill(expect.stringContaining("too slow")));
  }, 30_000);
});
