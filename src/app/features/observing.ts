import type { AuthBackend } from "../../auth/backend.ts";
import { bearerTokenBackend } from "../../auth/bearer.ts";
import { HttpError } from "../../http/errors.ts";
import type { Markup } from "../../http/markup.ts";
import { type Reply, reply } from "../../http/reply.ts";
import { isLocalHost } from "../../security/hosts.ts";
import { equalInConstantTime } from "../../security/signer.ts";
import type { RequestContext } from "../request/context.ts";
import { Slot } from "../request/slot.ts";
import type { GroupOptions } from "../routes/options.ts";
import type { Site } from "../site.ts";

const loadDebugPage = (): typeof import("../../observe/debug-page.ts") => require("../../observe/debug-page.ts");

const METRICS_BACKEND = "flasgo.metrics";
/** What only proxies, tunnels, CDNs and load balancers add. Not `X-Request-Id`, which local clients send too. */
const PROXY_HEADER = new RegExp(
  [
    "forward|proxy|(?:client|real|connecting|remote|originating)-?(?:ip|addr)",
    "^(?:via|cdn-loop|front-end-https|x-(?:host|scheme|url-scheme|ssl|varnish|cloud-trace-context|request-start))$",
    "^(?:x-)?(?:original|rewrite|cf|cloudfront|amzn?|akamai|fastly|azure|arr|appengine|envoy|fly|vercel|nf|ngrok|tailscale)-",
  ].join("|"),
);
const STARTED_AT = new Slot<number>();

export function startTiming(req: RequestContext): void {
  STARTED_AT.keep(req, performance.now());
  if (req.site.metrics) req.site.metrics.requestsInFlight++;
}

/** Writes the access log and counts the request. The query is left out, as it often holds tokens. */
export function recordRequest(req: RequestContext, status: number): void {
  const { settings, logger, metrics } = req.site;
  const ms = performance.now() - (STARTED_AT.of(req) as number);
  const route = req.endpoint.route?.path;
  if (metrics) metrics.requestsInFlight--;
  metrics?.countRequest(req.method, route ?? "unmatched", status, ms / 1000);
  if (!settings.ACCESS_LOG) return;
  const user = req.user.isAuthenticated ? req.user.id : undefined;
  const { method, encodedPath: path, clientIp: client, id } = req;
  logger.info({ method, path, status, ms: Math.round(ms * 10) / 10, client, user, id }, "request");
}

/** Serves the metrics as an ordinary protected route, so that guessing its token is throttled too. */
export function addMetricsRoute({ settings, metrics, table }: Site, backends: Map<string, AuthBackend>): void {
  const expected = settings.METRICS_TOKEN;
  if (metrics === undefined || expected === undefined) return;
  backends.set(
    METRICS_BACKEND,
    bearerTokenBackend((token) => equalInConstantTime(token, expected) && { id: "metrics" }),
  );
  // Prometheus scrapes by address, so its Host header is not the site's.
  const options: GroupOptions = {
    authorize: { backend: METRICS_BACKEND },
    anyHost: true,
    rateLimit: false,
    concurrency: false,
    doc: { hidden: true },
  };
  table.add("handler", ["GET"], settings.METRICS_PATH, options, async () => {
    const text = await metrics.render();
    if (text === undefined) throw new HttpError(503, "The workers' supervisor does not answer. Try again in a moment.");
    return reply(text, 200, { "content-type": metrics.contentType });
  });
}

/** The debug page, only under `DEBUG` and only for a client on this machine that did not ask for JSON. */
export function debugReply(req: RequestContext, thrown: unknown): Reply<Markup> | undefined {
  const { DEBUG, SECRET_KEY, SECRET_KEY_FALLBACKS, METRICS_TOKEN } = req.site.settings;
  if (!DEBUG || !isLocal(req) || req.headers.get("accept")?.includes("json")) return undefined;
  return loadDebugPage().debugPage(req, thrown, [SECRET_KEY ?? [], SECRET_KEY_FALLBACKS, METRICS_TOKEN ?? []].flat());
}

/** Whether the client is on this machine. A proxy or tunnel here makes every visitor's connection look so. */
export function isLocal(req: RequestContext): boolean {
  const isLoopback = req.peerIp === "::1" || req.peerIp.startsWith("127.");
  return isLoopback && isLocalHost(req.host) && !req.headers.keys().some((name) => PROXY_HEADER.test(name));
}
