import { HttpError } from "../http/errors.ts";
import type { Connection } from "../http/types.ts";
import { encodeLocation, malformedPath } from "../http/url.ts";
import { Router } from "../routing/router.ts";
import type { MaybePromise } from "../support/maybe-promise.ts";
import { RequestContext, requestScope } from "./context.ts";
import type { PipelineBuilder } from "./pipeline/builder.ts";
import type { Endpoint, RouteEndpoint } from "./pipeline/endpoint.ts";
import { exit } from "./pipeline/exit.ts";
import { runStages } from "./pipeline/stage.ts";
import { isHandshake } from "./realtime.ts";
import { patternsOf } from "./route-table.ts";
import type { Site } from "./site.ts";

/** A compiled app: it finds each request's endpoint and takes the request through it. */
export class Dispatcher {
  readonly endpoints: readonly RouteEndpoint[];
  readonly #site: Site;
  readonly #router = new Router<RouteEndpoint>();
  /** The WebSocket routes that share their path with a GET route, by that route. */
  readonly #socketTwins = new Map<Endpoint, RouteEndpoint>();
  readonly #unmatched: Endpoint;
  readonly #preflight: Endpoint;

  constructor(site: Site, builder: PipelineBuilder) {
    this.#site = site;
    this.endpoints = site.table.routes.map((route) => builder.forRoute(route));
    for (const endpoint of this.endpoints) this.#add(endpoint);
    this.#unmatched = builder.forUnmatched((req) => this.#answerUnmatched(req));
    this.#preflight = builder.forPreflight((req) => this.#answerPreflight(req));
  }

  handle(raw: Request, connection: Connection | undefined): MaybePromise<Response> {
    const req = this.contextFor(raw, connection);
    const response = requestScope.run(req, runPipeline, req);
    if (response instanceof Promise) {
      // The client can leave from here on, and takes its address along. Bun must not cut a slow handler off.
      if (req.endpoint.needsAddress) req.retain();
      connection?.timeout?.(raw, 0);
      req.isHeldOpen = true;
    }
    return response;
  }

  /** The request with its endpoint and parameters, before any stage has run. */
  contextFor(raw: Request, connection: Connection | undefined): RequestContext {
    const req = new RequestContext(raw, connection, this.#site, this.#unmatched);
    if (req.isPathMalformed) return req;
    if (req.method === "OPTIONS" && this.#preflightTarget(req)?.cors) {
      req.endpoint = this.#preflight;
      return req;
    }
    const match = this.#router.find(req.method, req.path);
    if (match !== undefined) {
      const twin = this.#socketTwins.size === 0 ? undefined : this.#socketTwins.get(match.value);
      req.endpoint = twin && isHandshake(req) ? twin : match.value;
      req.params = match.params;
      req.maxBodyBytes = match.value.maxBodyBytes;
    }
    return req;
  }

  #add(endpoint: RouteEndpoint): void {
    const { route } = endpoint;
    const isTwin = ({ route: other }: RouteEndpoint): boolean =>
      other.kind === "handler" && other.path === route.path && other.methods.includes("GET");
    const page = route.kind === "websocket" ? this.endpoints.find(isTwin) : undefined;
    if (page) this.#socketTwins.set(page, endpoint);
    else
      for (const pattern of patternsOf(route))
        for (const method of route.methods) this.#router.add(method, pattern, endpoint);
  }

  #preflightTarget(req: RequestContext): Endpoint | undefined {
    const method = req.headers.get("access-control-request-method");
    if (method === null || !req.headers.has("origin")) return undefined;
    return this.#router.find(method, req.path)?.value ?? this.#unmatched;
  }

  #answerPreflight(req: RequestContext): Response {
    const target = this.#preflightTarget(req);
    const asked = req.headers.get("access-control-request-method") as string;
    const methods = [...new Set([...this.#router.methodsFor(req.path), asked])].filter(
      (method) => target?.cors === this.#router.find(method, req.path)?.value.cors,
    );
    const response = req.respond(null);
    target?.cors?.answerPreflight(req.headers, response.headers, methods);
    return response;
  }

  #answerUnmatched(req: RequestContext): Response {
    if (req.isPathMalformed) throw malformedPath();
    const methods = this.#router.methodsFor(req.path);
    if (methods.length > 0) {
      const allow = [...new Set([...methods, "OPTIONS"])].sort().join(", ");
      if (req.method === "OPTIONS") return req.respond(null, 204, { allow });
      throw new HttpError(405, `This path does not accept ${req.method}. Use one of ${allow}.`, { headers: { allow } });
    }
    // A location that began with "//" would name another host.
    if (!req.path.endsWith("/") && !req.path.startsWith("//") && this.#router.methodsFor(`${req.path}/`).length > 0) {
      return req.respond(null, 308, { location: encodeLocation(`${req.encodedPath}/${req.search}`) });
    }
    throw new HttpError(404, "Nothing is at this path. Check the URL.");
  }
}

function runPipeline(req: RequestContext): MaybePromise<Response> {
  const response = runStages(req.endpoint.stages, req);
  return response instanceof Promise ? response.then((settled) => exit(req, settled)) : exit(req, response);
}
