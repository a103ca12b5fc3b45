// Server CPU for each request under workers, over the same in one process. Usage: bun bench/workers.ts [work…]
import { median, printTable } from "./support/report.ts";
import { childrenOf, cpuNanoseconds, type ServerProcess, startServer } from "./support/server.ts";
import { fire } from "./support/wrk.ts";

const ROUNDS = Number(process.env.ROUNDS ?? 5);
const WORKERS = 2;
const WARM_UP_SECONDS = 5;
const ROUND_SECONDS = 3;

const TITLES: Record<string, string> = {
  unlimited: "No limit",
  address: "A limit by address, with one busy client",
  keys: "100 a minute, for each of 50,000 keys",
  quota: "1,000 a minute, which client after client uses up",
  refused: "1,000 a minute, with one client that is refused",
  stacked: "Two stacked rules at cost 2, for each of 1,000 keys",
};

/** One client for each process that serves, since a request costs more in a process that gets fewer at a time. */
async function load({ url, child }: ServerProcess, work: string, seconds: number): Promise<number> {
  const shot = { url: `${url}/${work}`, method: "GET", headers: {} };
  const clients = Array.from({ length: childrenOf(child.pid).length || 1 }, () => fire(shot, seconds));
  return (await Promise.all(clients)).reduce((sum, { requests }) => sum + requests, 0);
}

/** With the supervisor's. */
const cpuOf = ({ child: { pid } }: ServerProcess): number =>
  [pid, ...childrenOf(pid)].reduce((sum, each) => sum + cpuNanoseconds(each), 0);

async function nanosecondsPerRequest(server: ServerProcess, work: string): Promise<number> {
  const before = cpuOf(server);
  const requests = await load(server, work, ROUND_SECONDS);
  return (cpuOf(server) - before) / requests;
}

/** Both servers run at once on one core, so that whatever disturbs one disturbs the other. */
async function measure(work: string): Promise<(string | number)[]> {
  const command = ["taskset", "-c", "0", process.execPath, `${import.meta.dir}/workers/app.ts`];
  const servers = await Promise.all([1, WORKERS].map((workers) => startServer([...command, String(workers)])));
  await Promise.all(servers.map((server) => load(server, work, WARM_UP_SECONDS)));
  const [alone, together]: [number[], number[]] = [[], []];
  for (let round = 0; round < ROUNDS; round++) {
    const [one = 0, several = 0] = await Promise.all(servers.map((server) => nanosecondsPerRequest(server, work)));
    alone.push(one);
    together.push(several);
  }
  await Promise.all(servers.map((server) => server.stop()));
  const ratios = together.map((cost, round) => cost / (alone[round] as number));
  const range = `${Math.min(...ratios).toFixed(2)} to ${Math.max(...ratios).toFixed(2)}`;
  return [TITLES[work] ?? work, median(alone) / 1000, median(together) / 1000, median(ratios), range];
}

const rows: (string | number)[][] = [];
for (const work of process.argv.length > 2 ? process.argv.slice(2) : Object.keys(TITLES))
  rows.push(await measure(work));
const head = ["Work", "One process (µs)", `${WORKERS} workers (µs)`, "Ratio", "Range of the rounds"];
printTable("Server CPU for each request", head, rows);
