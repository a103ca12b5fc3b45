import type { MaybePromise } from "../support/maybe-promise.ts";
import { exposition, type Figures, type Labels, seriesName } from "./metrics-format.ts";

const BUCKET_SECONDS = [0.001, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10];
/** Any other method shares one label, so that clients cannot grow the number of series. */
const LABELLED_METHODS = new Set(["GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS"]);

interface RequestSeries {
  readonly labels: Labels;
  readonly byStatus: Map<number, number>;
  /** One count for each bucket, and a last one for slower requests. */
  readonly byDuration: Float64Array;
  totalSeconds: number;
}

interface Outcomes {
  allowed: number;
  refused: number;
  shadow_refused?: number;
}

/** Gives the figures of every process that serves the app, or undefined if they cannot be had. */
type Gather = () => MaybePromise<readonly Figures[] | undefined>;

/** One process's counters. Every label comes from the app's code, never from a client. */
export class Metrics {
  readonly contentType = "text/plain; version=0.0.4; charset=utf-8";
  requestsInFlight = 0;
  openSockets = 0;
  readonly #common: Labels;
  readonly #requests = new Map<string, RequestSeries>();
  readonly #decisions = new Map<string, Outcomes>();
  #gather: Gather = () => [this.figures()];
  #shed = 0;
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
    this.#outcomesOf(route)[allowed ? "allowed" : "refused"]++;
  }

  /** Counts a request that a shadow rule would have refused. */
  countShadowRefusal(route: string): void {
    const outcomes = this.#outcomesOf(route);
    outcomes.shadow_refused = (outcomes.shadow_refused ?? 0) + 1;
  }

  /** Counts a request that was turned away because too many were under way. */
  countShed(): void {
    this.#shed++;
  }

  /** Call it when an outage of the limiter's store begins, and when it ends. */
  setStoreUp(isUp: boolean): void {
    if (this.#isStoreUp && !isUp) this.#outages++;
    this.#isStoreUp = isUp;
  }

  /** Makes `render` cover other processes too. */
  gatherWith(gather: Gather): void {
    this.#gather = gather;
  }

  /** Prometheus's text format. Undefined if some figures are missing, as a total would then seem to fall. */
  async render(): Promise<string | undefined> {
    const figures = await this.#gather();
    return figures && exposition(figures);
  }

  figures(): Figures {
    const [totals, levels] = [new Map<string, number>(), new Map<string, number>()];
    const named = (name: string, labels?: Labels): string => seriesName(name, { ...this.#common, ...labels });
    for (const { labels, byStatus, byDuration, totalSeconds } of this.#requests.values()) {
      for (const [status, count] of byStatus) {
        totals.set(named("flasgo_http_requests_total", { ...labels, status: String(status) }), count);
      }
      let count = 0;
      for (const [index, bound] of [...BUCKET_SECONDS, "+Inf"].entries()) {
        count += byDuration[index] as number;
        totals.set(named("flasgo_http_request_duration_seconds_bucket", { ...labels, le: String(bound) }), count);
      }
      totals.set(named("flasgo_http_request_duration_seconds_sum", labels), totalSeconds);
      totals.set(named("flasgo_http_request_duration_seconds_count", labels), count);
    }
    for (const [route, outcomes] of this.#decisions) {
      for (const [outcome, count] of Object.entries(outcomes)) {
        totals.set(named("flasgo_ratelimit_decisions_total", { route, outcome }), count);
      }
    }
    const { user, system } = process.cpuUsage();
    totals.set(named("flasgo_http_requests_shed_total"), this.#shed);
    totals.set(named("flasgo_ratelimit_store_outages_total"), this.#outages);
    totals.set(named("process_cpu_seconds_total"), (user + system) / 1e6);
    levels.set(named("flasgo_http_requests_in_flight"), this.requestsInFlight);
    levels.set(named("flasgo_websockets_open"), this.openSockets);
    levels.set(named("flasgo_ratelimit_store_up"), Number(this.#isStoreUp));
    levels.set(named("process_resident_memory_bytes"), process.memoryUsage.rss());
    return { totals, levels };
  }

  #outcomesOf(route: string): Outcomes {
    const outcomes = this.#decisions.get(route) ?? { allowed: 0, refused: 0 };
    this.#decisions.set(route, outcomes);
    return outcomes;
  }
}
