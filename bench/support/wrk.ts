import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

export interface Shot {
  readonly url: string;
  readonly method: string;
  readonly headers: Record<string, string>;
  readonly body?: string;
}

const CONNECTIONS = 128;
const REPORT = `function done(summary, latency)
  local e = summary.errors
  print(string.format("result %d %d %d", summary.requests, e.connect + e.read + e.write + e.status + e.timeout, latency:percentile(99)))
end`;

/** Repeats one request from the second core. Any failed request voids the run. */
export async function fire(
  { url, method, headers, body }: Shot,
  seconds: number,
): Promise<{ requests: number; p99Ms: number }> {
  const folder = mkdtempSync(join(tmpdir(), "flasgo-wrk-"));
  const script = join(folder, "shot.lua");
  writeFileSync(
    script,
    `wrk.method = "${method}"\n${body === undefined ? "" : `wrk.body = [==[${body}]==]`}\n${REPORT}`,
  );
  const flags = Object.entries(headers).flatMap(([name, value]) => ["-H", `${name}: ${value}`]);
  try {
    const printed =
      await Bun.$`taskset -c 1 wrk -t1 -c${CONNECTIONS} -d${seconds}s -s ${script} ${flags} ${url}`.text();
    const [requests = 0, failures, p99 = 0] = /result (.*)/.exec(printed)?.[1]?.split(" ").map(Number) ?? [];
    if (failures !== 0 || requests === 0) throw new Error(`Requests to ${url} failed:\n${printed}`);
    return { requests, p99Ms: p99 / 1000 };
  } finally {
    rmSync(folder, { recursive: true });
  }
}
