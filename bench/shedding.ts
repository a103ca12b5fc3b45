// Offers a slow route three times the load that it can serve, with and without maxConcurrentRequests.
import { Flasgo } from "../src/index.ts";
import { printTable } from "./support/report.ts";
import { residentMegabytes, startServer } from "./support/server.ts";

/** The handler needs one of this many database connections, for this long, and holds its rows while it waits. */
const POOL = 10;
const QUERY_MS = 50;
const ROW_BYTES = 64 * 1024;
const CAPACITY = (POOL * 1000) / QUERY_MS;
const OFFERED = 3 * CAPACITY;
const SECONDS = 12;
const PROBE_EVERY = 30;

async function serve(maxConcurrentRequests: number | undefined): Promise<void> {
  const waiting: (() => void)[] = [];
  let busy = 0;
  const app = new Flasgo({ maxConcurrentRequests, logger: { info() {}, warn() {}, error: console.error } });
  app.get("/health", { concurrency: false }, () => "ok");
  app.get("/report", async () => {
    const rows = Buffer.alloc(ROW_BYTES, 1);
    if (busy++ >= POOL) await new Promise<void>((resolve) => waiting.push(resolve));
    await Bun.sleep(QUERY_MS);
    busy--;
    waiting.shift()?.();
    return { bytes: rows.length };
  });
  console.log(String((await app.run({ port: 0 })).url));
}

interface Answer {
  readonly path: string;
  readonly status: number;
  readonly ms: number;
  readonly at: number;
}

// A connection for each request, as `fetch` would hold some back and so ease the load.
function send(port: number, path: string, answers: Answer[]): Promise<unknown> {
  const sentAt = performance.now();
  return Bun.connect({
    hostname: "127.0.0.1",
    port,
    socket: {
      open: (socket) => void socket.write(`GET ${path} HTTP/1.1\r\nhost: localhost\r\n\r\n`),
      data(socket, bytes) {
        const at = performance.now();
        answers.push({ path, status: Number(bytes.toString("latin1", 9, 12)), ms: at - sentAt, at });
        socket.terminate();
      },
    },
  });
}

async function measure(most: number | undefined): Promise<(string | number)[]> {
  const server = await startServer([process.execPath, import.meta.path, "serve", ...(most ? [`${most}`] : [])]);
  const port = Number(new URL(server.url).port);
  const answers: Answer[] = [];
  const megabytes: number[] = [];
  const start = performance.now();
  for (let sent = 0; sent < OFFERED * SECONDS; sent++) {
    const early = start + (sent * 1000) / OFFERED - performance.now();
    if (early > 1) await Bun.sleep(early);
    void send(port, "/report", answers);
    if (sent % PROBE_EVERY === 0) void send(port, "/health", answers);
    if ((sent + 1) % ((OFFERED * SECONDS) / 3) === 0) megabytes.push(residentMegabytes(server.child.pid));
  }
  const lastThird = answers.filter(({ at }) => at - start > (SECONDS * 2000) / 3);
  await server.stop();

  const times = (path: string, status: number): number[] =>
    lastThird
      .filter((answer) => answer.path === path && answer.status === status)
      .map(({ ms }) => ms)
      .sort((a, b) => a - b);
  const p99 = (sorted: number[]): string => sorted[Math.floor(sorted.length * 0.99)]?.toFixed(0) ?? "none";
  if (times("/health", 503).length > 0) throw new Error("A health probe was shed.");
  const served = times("/report", 200);
  return [
    most === undefined ? "none" : `${most}`,
    ((served.length * 3) / SECONDS).toFixed(0),
    p99(served),
    p99(times("/report", 503)),
    p99(times("/health", 200)),
    megabytes.map((it) => it.toFixed(0)).join(", "),
  ];
}

const [, , part, most] = process.argv;
if (part === "serve") await serve(most === undefined ? undefined : Number(most));
else {
  printTable(
    `Load shedding: ${OFFERED} requests a second to a route that serves ${CAPACITY}, over the last third of ${SECONDS} s`,
    [
      "maxConcurrentRequests",
      "Served a second",
      "p99 served, ms",
      "p99 shed, ms",
      "p99 probe, ms",
      "MB after each third",
    ],
    [await measure(undefined), await measure(2 * POOL)],
  );
}
