const BUCKET_SECONDS = [0.001, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10];
/** Any other method shares one label, so that clients cannot grow the number of series. */
const LABELLED_METHODS = new Set(["GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS"]);

type Labels = Readonly<Record<string, string>>;
type Sample = [suffix: string, labels: Labels, value: number];

interface RequestSeries {
  readonly labels: Labels;
  readonly byStatus: Map<number, number>;
  /** One count for each bucket, and a last one for slower requests. */
  readonly byDuration: Float64Array;
  totalSeconds: number;
}

/** One process's counters, in Prometheus's text format. Every label comes from the app's code, never from a client. */
export class Metrics {
  readonly contentType = "text/plain; version=0.0.4; charset=utf-8";
  readonly #common: Labels;
  readonly #requests = new Map<string, RequestSeries>();
  readonly #decisions = new Map<string, { allowed: number; refused: number }>();
  #outages = 0;
  #isStoreUp = true;

  constructor(commonLabels: Labels) {
    this.#common = commonLabels;
  }

  countRequest(sentMethod: string, route: string, status: number, seconds: number): void {
    const method = LABELLED_METHODS.has(sentMethod) ? sentMethod : "other";
    const key = `${method} ${route}`;
    let series = this.#requests.get(key);
    if (series === undefined) {
      const byDuration = new Float64Array(BUCKET_SECONDS.length + 1);
      series = { labels: { method, route }, byStatus: new Map(), byDuration, totalSeconds: 0 };
      this.#requests.set(key, series);
    }
    const found = BUCKET_SECONDS.findIndex((bound) => seconds <= bound);
    const bucket = found === -1 ? BUCKET_SECONDS.length : found;
    series.byDuration[bucket] = (series.byDuration[bucket] as number) + 1;
    series.byStatus.set(status, (series.byStatus.get(status) ?? 0) + 1);
    series.totalSeconds += seconds;
  }

  /** `route` is the route's pattern. */
  countDecision(route: string, allowed: boolean): void {
    const counts = this.#decisions.get(route) ?? { allowed: 0, refused: 0 };
    counts[allowed ? "allowed" : "refused"]++;
    this.#decisions.set(route, counts);
  }

  /** Call it when an outage of the limiter's store begins, and when it ends. */
  setStoreUp(isUp: boolean): void {
    if (this.#isStoreUp && !isUp) this.#outages++;
    this.#isStoreUp = isUp;
  }

  render(): string {
    const requests = [...this.#requests.values()];
    const counts = requests.flatMap(({ labels, byStatus }) =>
      [...byStatus].map(([status, count]): Sample => ["", { ...labels, status: String(status) }, count]),
    );
    const decisions = [...this.#decisions].flatMap(([route, outcomes]) =>
      Object.entries(outcomes).map(([outcome, count]): Sample => ["", { route, outcome }, count]),
    );
    return [
      this.#family("http_requests_total", "counter", "Requests answered.", counts),
      this.#family(
        "http_request_duration_seconds",
        "histogram",
        "Time until the response was ready.",
        requests.flatMap(histogram),
      ),
      this.#family("ratelimit_decisions_total", "counter", "Rate limit decisions.", decisions),
      this.#family("ratelimit_store_outages_total", "counter", "Outages of the limiter's store.", [
        ["", {}, this.#outages],
      ]),
      this.#family("ratelimit_store_up", "gauge", "1 unless the limiter's store is out.", [
        ["", {}, Number(this.#isStoreUp)],
      ]),
    ].join("");
  }

  #family(name: string, type: string, help: string, samples: readonly Sample[]): string {
    const lines = samples.map(
      ([suffix, labels, value]) => `flasgo_${name}${suffix}${labelSet({ ...this.#common, ...labels })} ${value}\n`,
    );
    return `# HELP flasgo_${name} ${help}\n# TYPE flasgo_${name} ${type}\n${lines.join("")}`;
  }
}

function histogram({ labels, byDuration, totalSeconds }: RequestSeries): Sample[] {
  let count = 0;
  const buckets = [...BUCKET_SECONDS, "+Inf"].map((bound, index): Sample => {
    count += byDuration[index] as number;
    return ["_bucket", { ...labels, le: String(bound) }, count];
  });
  return [...buckets, ["_sum", labels, totalSeconds], ["_count", labels, count]];
}

function labelSet(labels: Labels): string {
  const pairs = Object.entries(labels).map(
    ([name, value]) => `${name}="${value.replace(/["\\]/g, "\\$&").replaceAll("\n", "\\n")}"`,
  );
  return pairs.length === 0 ? "" : `{${pairs.join(",")}}`;
}
