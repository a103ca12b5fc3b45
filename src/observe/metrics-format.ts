export type Labels = Readonly<Record<string, string>>;

/** One process's measurements, by the name and labels of their series. */
export interface Figures {
  /** These only grow, and still count once their process has ended. */
  readonly totals: Map<string, number>;
  /** These describe the moment, and end with their process. */
  readonly levels: Map<string, number>;
}

const STORE_UP = "flasgo_ratelimit_store_up";

const FAMILIES = [
  ["flasgo_http_requests_total", "counter", "Requests answered."],
  ["flasgo_http_request_duration_seconds", "histogram", "Time until the response was ready."],
  ["flasgo_http_requests_in_flight", "gauge", "Requests whose response is not yet ready."],
  ["flasgo_http_requests_shed_total", "counter", "Requests turned away as too many were under way."],
  ["flasgo_websockets_open", "gauge", "Open WebSockets."],
  ["flasgo_ratelimit_decisions_total", "counter", "Rate limit decisions."],
  ["flasgo_ratelimit_store_outages_total", "counter", "Outages of the limiter's store."],
  [STORE_UP, "gauge", "1 unless the limiter's store is out."],
  ["process_cpu_seconds_total", "counter", "User and system CPU time."],
  ["process_resident_memory_bytes", "gauge", "Resident memory."],
] as const;

export function seriesName(name: string, labels: Labels): string {
  const pairs = Object.entries(labels).map(
    ([name, value]) => `${name}="${value.replace(/["\\]/g, "\\$&").replaceAll("\n", "\\n")}"`,
  );
  return pairs.length === 0 ? name : `${name}{${pairs.join(",")}}`;
}

/** Prometheus's text format. A worker and those that it replaced have the same series, which are added up. */
export function exposition(processes: readonly Figures[]): string {
  const merged = new Map<string, number>();
  for (const [series, value] of processes.flatMap(({ totals, levels }) => [...totals, ...levels])) {
    const other = merged.get(series);
    if (other === undefined) merged.set(series, value);
    else merged.set(series, series.startsWith(STORE_UP) ? Math.min(other, value) : other + value);
  }
  const byFamily = Map.groupBy(merged, ([series]) => series.replace(/(?:_bucket|_sum|_count)?(?:\{.*)?$/s, ""));
  return FAMILIES.map(([name, type, help]) => {
    const lines = (byFamily.get(name) ?? []).map(([series, value]) => `${series} ${value}\n`);
    return `# HELP ${name} ${help}\n# TYPE ${name} ${type}\n${lines.join("")}`;
  }).join("");
}
