import { TrustedProxies } from "../http/proxies.ts";
import type { ReadingRules } from "../http/request.ts";
import { ResponseFactory } from "../http/response-factory.ts";
import type { Logger } from "../observe/logger.ts";
import type { Metrics } from "../observe/metrics.ts";
import { CsrfTokens } from "../security/csrf-token.ts";
import { type FailureAllowance, SecurityEvents } from "../security/events.ts";
import { securityHeaders } from "../security/headers.ts";
import { SessionCodec } from "../security/session-codec.ts";
import { assignment } from "../workers/assignment.ts";
import { BackgroundTasks } from "./background-tasks.ts";
import type { RouteTable } from "./routes/route-table.ts";
import { signerFor } from "./settings/secret.ts";
import type { Settings } from "./settings/types.ts";

const loadMetrics = (): typeof import("../observe/metrics.ts") => require("../observe/metrics.ts");

/** What all of one app's requests share, resolved once from its settings. */
export class Site {
  readonly settings: Settings;
  readonly root: string;
  readonly logger: Logger;
  readonly table: RouteTable;
  readonly reading: ReadingRules;
  readonly responses: ResponseFactory;
  readonly sessions: SessionCodec;
  readonly csrfTokens: CsrfTokens;
  readonly failureAllowance: FailureAllowance;
  readonly events: SecurityEvents;
  readonly tasks: BackgroundTasks = new BackgroundTasks();
  readonly metrics: Metrics | undefined;
  /** Whether requests are timed, for the access log or the metrics. */
  readonly isObserved: boolean;
  /** For each open WebSocket and event stream, a function that ends it. */
  readonly openChannels: Set<() => void> = new Set();
  /** Set during shutdown, when each response closes its connection. */
  isDraining = false;

  constructor(settings: Settings, root: string, logger: Logger, table: RouteTable) {
    this.settings = settings;
    this.root = root;
    this.logger = logger;
    this.table = table;
    this.reading = {
      proxies: TrustedProxies.from(settings.TRUSTED_PROXIES, settings.CLIENT_IP_HEADER),
      useForwardedHost: settings.USE_X_FORWARDED_HOST,
      maxFormFields: settings.MAX_FORM_FIELDS,
      readTimeoutSeconds: settings.REQUEST_READ_TIMEOUT_SECONDS,
    };
    this.responses = new ResponseFactory({
      ...(settings.ENFORCE_NO_STORE_CACHE && { "cache-control": "no-store" }),
      ...securityHeaders(settings.SECURITY_HEADERS),
    });
    this.sessions = new SessionCodec(signerFor("session", settings, logger), settings.SESSION_COOKIE_MAX_AGE);
    this.csrfTokens = new CsrfTokens(signerFor("csrf", settings, logger));
    this.failureAllowance = {
      limit: settings.SECURITY_FAILURE_RATE_LIMIT,
      windowSeconds: settings.SECURITY_FAILURE_WINDOW_SECONDS,
    };
    this.events = new SecurityEvents(settings.LOG_SECURITY_EVENTS ? logger : undefined, this.failureAllowance);
    const worker = assignment();
    this.metrics = settings.METRICS_TOKEN
      ? new (loadMetrics().Metrics)(worker?.crew ? { worker: String(worker.slot) } : {})
      : undefined;
    this.isObserved = settings.ACCESS_LOG || this.metrics !== undefined;
  }
}
