import { median, medianRatio } from "./report.ts";
import { cpuNanoseconds, type ServerProcess, startServer } from "./server.ts";
import { fire, type Shot } from "./wrk.ts";

const ROUNDS = Number(process.env.ROUNDS ?? 5);
/** The servers share a core, and the JIT needs about three seconds of it to finish with a page. */
const WARM_UP_SECONDS = Number(process.env.WARM_UP_SECONDS ?? 16);
const ROUND_SECONDS = 3;

export interface Contest {
  /** Each contestant's script and arguments. It prints its loopback URL once it serves. Ours comes first. */
  readonly servers: Readonly<Record<string, readonly string[]>>;
  readonly path: string;
  readonly headers?: Record<string, string>;
  /** The response headers that all must agree on, beside the status and the decoded body. */
  readonly agreeOn?: readonly string[];
}

/** Each server's CPU for one request: the median in microseconds, and as a multiple of the first server's. */
export async function runContest(contest: Contest): Promise<{ name: string; microseconds: number; ratio: number }[]> {
  const { servers: commands, path, headers = {}, agreeOn = [] } = contest;
  const names = Object.keys(commands);
  const cpu = names.map((): number[] => []);
  // New processes for each round: the same code can settle a few percent apart in two of them.
  for (let round = 0; round < ROUNDS; round++) {
    const servers = await Promise.all(Object.values(commands).map(startOnOneCore));
    const shots = servers.map(({ url }): Shot => ({ url: url + path, method: "GET", headers }));
    await checkAgreement(names, shots, agreeOn);
    const costs = await cpuPerRequest(servers, shots, WARM_UP_SECONDS, ROUND_SECONDS);
    for (const [index, cost] of costs.entries()) cpu[index]?.push(cost);
    await Promise.all(servers.map((server) => server.stop()));
  }
  return cpu.map((values, index) => ({
    name: names[index] as string,
    microseconds: median(values) / 1000,
    ratio: medianRatio(values, cpu[0] as number[]),
  }));
}

/** Contestants share a core, so that drift falls on all alike. */
export function startOnOneCore(script: readonly string[]): Promise<ServerProcess> {
  return startServer(["taskset", "-c", "0", process.execPath, ...script]);
}

/** Loads all the servers at once, each with its own shot. Gives each one's nanoseconds of CPU for a request. */
export async function cpuPerRequest(
  servers: readonly ServerProcess[],
  shots: readonly Shot[],
  warmUpSeconds: number,
  seconds: number,
): Promise<number[]> {
  await Promise.all(shots.map((shot) => fire(shot, warmUpSeconds)));
  return Promise.all(
    servers.map(async ({ child: { pid } }, index) => {
      const before = cpuNanoseconds(pid);
      const { requests } = await fire(shots[index] as Shot, seconds);
      return (cpuNanoseconds(pid) - before) / requests;
    }),
  );
}

async function checkAgreement(names: string[], shots: Shot[], agreeOn: readonly string[]): Promise<void> {
  const answers = await Promise.all(
    shots.map(async (shot) => {
      const response = await fetch(shot.url, shot);
      const body = await response.text();
      if (!response.ok) throw new Error(`${shot.url} answers ${response.status}: ${body}`);
      return JSON.stringify([...agreeOn.map((name) => response.headers.get(name)), body]);
    }),
  );
  const odd = answers.findIndex((answer) => answer !== answers[0]);
  if (odd !== -1)
    throw new Error(`${names[odd]} answers ${answers[odd]?.slice(0, 300)}, not ${answers[0]?.slice(0, 300)}`);
}
