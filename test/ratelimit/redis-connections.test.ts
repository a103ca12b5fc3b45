import { describe, expect, onTestFinished, test } from "bun:test";
import { type AddressInfo, connect, createServer, type Socket } from "node:net";
import { join } from "node:path";
import { RateLimiter, RedisStore } from "flasgo-bun/ratelimit";
import { Cluster } from "ioredis";
import { RedisServer } from "../support/redis.ts";
import { eventually, freePort, lacks, tempFolder } from "../support/tools.ts";
import { collectLogs, PATIENT, redisForSuite } from "./support/stores.ts";

function limiterOn(urlOrClient, options = {}) {
  const store = new RedisStore(urlOrClient, options);
  onTestFinished(() => store.close());
  const { logs, logger } = collectLogs();
  return { logs, limiter: new RateLimiter("3/hour", { store, scope: crypto.randomUUID(), logger }) };
}

async function started(...flags: string[]): Promise<RedisServer> {
  const server = new RedisServer(() => flags);
  onTestFinished(() => server.stop());
  return server.start();
}

/** Stands before a Redis. `onConnect` is given each client's socket, and a function that joins it up. */
async function proxyTo(server: RedisServer, onConnect: (socket: Socket, join: () => void) => void): Promise<string> {
  const proxy = createServer((socket) => {
    socket.on("error", () => {});
    onConnect(socket, () => {
      const upstream = connect(server.port, "127.0.0.1").on("error", () => {});
      socket.pipe(upstream).pipe(socket);
    });
  });
  await new Promise<void>((resolve) => proxy.listen(0, "127.0.0.1", resolve));
  onTestFinished(() => void proxy.close());
  return `redis://127.0.0.1:${(proxy.address() as AddressInfo).port}`;
}

test("a bad URL option is refused, without showing a password", () => {
  const open = (rest: string) => () => new RedisStore(`redis://me:hunter2@127.0.0.1:1${rest}`);
  expect(open("?db=two")).toThrow(/^\?db= in the Redis URL must be a whole number\.$/);
  expect(open("/1?db=2")).toThrow("Remove one of them");
  expect(open("?timeoutMs=0")).toThrow("1 or more");
});

describe.skipIf(lacks("redis-server"))("Redis", () => {
  const server = redisForSuite();

  test("a reconnection that takes longer than the timeout is no outage", async () => {
    const sockets: Socket[] = [];
    const url = await proxyTo(server, (socket, join) => setTimeout(join, sockets.push(socket) === 1 ? 0 : 700));
    const { limiter, logs } = limiterOn(`${url}?timeoutMs=500`);
    await limiter.consume("k");
    sockets[0].end();
    await eventually(() => sockets[0].closed);
    expect([(await limiter.consume("k")).remaining, sockets.length, logs]).toEqual([1, 2, []]);
  }, 20_000);

  test.skipIf(lacks("openssl"))(
    "with TLS, a distant Redis that drops an idle client has no outage",
    async () => {
      const [key, cert] = ["key.pem", "cert.pem"].map((name) => join(tempFolder(), name));
      const curve = "ec_paramgen_curve:prime256v1";
      await Bun.$`openssl req -x509 -newkey ec -pkeyopt ${curve} -nodes -keyout ${key} -out ${cert} -subj /CN=test -addext subjectAltName=IP:127.0.0.1`.quiet();
      const port = freePort();
      const tlsFlags = ["--tls-port", `${port}`, "--tls-cert-file", cert, "--tls-key-file", key];
      const own = await started(...tlsFlags, "--tls-auth-clients", "no");
      const sockets: Socket[] = [];
      // A command's round trip fits in the timeout, and the several of a new connection do not.
      const url = await proxyTo(own, (socket) => {
        sockets.push(socket);
        const upstream = connect(port, "127.0.0.1").on("error", () => {});
        socket.on("data", (data) => setTimeout(() => upstream.write(data), 300));
        upstream.pipe(socket);
      });
      const tls = { ca: await Bun.file(cert).text() };
      const { limiter, logs } = limiterOn(`${url.replace("redis:", "rediss:")}?timeoutMs=800`, { tls });
      await limiter.consume("k");
      await own.send("client", "kill", "type", "normal");
      await eventually(() => sockets[0].closed);
      expect([(await limiter.consume("k")).remaining, sockets.length, logs]).toEqual([1, 2, []]);
    },
    30_000,
  );

  test("a command that crosses the end of an idle connection is sent again", async () => {
    const sockets: Socket[] = [];
    const url = await proxyTo(server, (socket, join) => sockets.push(socket) && join());
    const { limiter, logs } = limiterOn(url, PATIENT);
    await limiter.consume("k");
    await Bun.sleep(1000);
    sockets[0].unpipe().resume();
    sockets[0].once("data", () => sockets[0].resetAndDestroy());
    expect([(await limiter.consume("k")).remaining, sockets.length, logs]).toEqual([1, 2, []]);
  }, 20_000);

  test("a URL sets the timeout, and an option overrides it", async () => {
    const frozen = await started();
    const limiters = [limiterOn(`${frozen.url}?timeoutMs=7`), limiterOn(`${frozen.url}?timeoutMs=7`, { timeoutMs: 9 })];
    frozen.freeze();
    await Promise.all(limiters.map(({ limiter }) => limiter.consume("k")));
    expect(limiters.map(({ logs }) => logs[0].reason)).toEqual(
      [7, 9].map((ms) => `Redis did not answer within ${ms} ms.`),
    );
  }, 20_000);

  test("?db= picks the database, on a port and on a Unix socket", async () => {
    const path = join(tempFolder(), "redis.sock");
    const own = await started("--unixsocket", path);
    for (const url of [`${own.url}?db=3`, `${own.url}/4?db=4`, `redis+unix://${path}?db=5`]) {
      await limiterOn(url, PATIENT).limiter.consume("k");
    }
    expect((await own.send("info", "keyspace")).match(/db\d+:keys=\d+/g)).toEqual([
      "db3:keys=1",
      "db4:keys=1",
      "db5:keys=1",
    ]);
  }, 20_000);

  test("on a cluster, a new client resets, and one node's URL is logged with its remedy", async () => {
    const buses = [freePort(), freePort()];
    const nodes = await Promise.all(
      buses.map((bus) => started("--cluster-enabled", "yes", "--cluster-port", `${bus}`)),
    );
    await nodes[0].send("cluster", "addslotsrange", "0", "8191");
    await nodes[1].send("cluster", "addslotsrange", "8192", "16383");
    await nodes[1].send("cluster", "meet", "127.0.0.1", `${nodes[0].port}`, `${buses[0]}`);
    for (const node of nodes) await eventually(async () => /state:ok/.test(await node.send("cluster", "info")), 30_000);
    const keys = Array.from({ length: 20 }, (_, index) => `user${index}`);
    const throughNewClient = (options = {}) => {
      const cluster = new Cluster([{ host: "127.0.0.1", port: nodes[0].port }], options);
      onTestFinished(() => cluster.disconnect());
      return new RateLimiter("3/hour", { store: new RedisStore(cluster, PATIENT), scope: "mail" });
    };
    const sizes = () => Promise.all(nodes.map((node) => node.send("dbsize")));

    const writer = throughNewClient();
    for (const options of [{}, { lazyConnect: true }]) {
      for (const key of keys) await writer.consume(key);
      expect(Math.min(...(await sizes()))).toBeGreaterThan(0);
      expect([await throughNewClient(options).reset(), await sizes()]).toEqual([true, [0, 0]]);
    }

    const { limiter, logs } = limiterOn(nodes[0].url, PATIENT);
    for (const key of keys) await limiter.consume(key);
    expect(logs[0].reason).toContain("Pass a cluster client");
  }, 60_000);
});
