import type { Stamp } from "../http/response-factory.ts";
import type { FlasgoRequest } from "../http/types.ts";
import type { Decision } from "../ratelimit/decision.ts";
import { routeLimiter, scopeLimiter } from "../ratelimit/http/controls.ts";
import { Gate, type Host, NO_RULES, type Reach } from "../ratelimit/http/gate.ts";
import type { Layer } from "../ratelimit/http/layer.ts";
import { forMessagesOnly, MessageVisit } from "../ratelimit/http/messages.ts";
import type { Plan, RateLimitOptions } from "../ratelimit/http/options.ts";
import type { Policy } from "../ratelimit/http/policy.ts";
import { Visit } from "../ratelimit/http/visit.ts";
import type { RateLimiter } from "../ratelimit/limiter.ts";
import type { Rules } from "../ratelimit/rules.ts";
import type { Store } from "../ratelimit/store.ts";
import { andThen, attempt, type MaybePromise } from "../support/maybe-promise.ts";
import { didYouMean } from "../support/suggest.ts";
import type { RequestContext } from "./context.ts";
import type { Stage } from "./pipeline/stage.ts";
import type { SocketOptions } from "./realtime.ts";
import { type Group, labelOf, layersOf, type Route } from "./route.ts";
import type { Site } from "./site.ts";

/** A route's or blueprint's `rateLimit` option: rules, a function that picks the caller's, or `false` for none. */
export type RouteRateLimit<Req = FlasgoRequest> = Rules<Req> | Plan<Req> | false;

/** The app's `rateLimit` option. */
export type AppRateLimit = RateLimitOptions<FlasgoRequest>;

/** What a request was charged. The pipeline's exit calls `finish` with the final response. */
export interface Quota extends Stamp {
  /** Whether its headers are known, and so can go into a response as it is made. */
  readonly isSettled: boolean;
  noteStamped(response: Response): void;
  finish(response: Response): void;
}

export interface RouteLimits {
  /** Runs before the CSRF token is checked and the caller is authenticated. */
  readonly byAddress: Stage | undefined;
  /** Runs once the caller is authorized. */
  readonly byCaller: Stage | undefined;
  /** Each limit in words. Empty if the route has none. */
  readonly summary: readonly string[];
}

interface RoutePolicies {
  readonly own: Layer<FlasgoRequest>;
  readonly requests: Policy<FlasgoRequest> | undefined;
  readonly messages: Policy<FlasgoRequest> | undefined;
}

const byCaller: Stage = (req) => (req.quota as Visit<FlasgoRequest> | undefined)?.chargeCaller();

/** Binds an app's rate limits to its pipeline. */
export class AppLimits {
  readonly #site: Site;
  readonly #gate: Gate<FlasgoRequest>;
  readonly #unmatched: Policy<FlasgoRequest> | undefined;
  readonly #routes = new Map<Route, RoutePolicies>();
  readonly #blueprints = new Map<Group, Layer<FlasgoRequest>>();

  constructor(site: Site, options: AppRateLimit) {
    this.#site = site;
    this.#gate = new Gate(options, hostFor(site));
    this.#unmatched = this.#gate.policy("*", [], { head: "" });
  }

  forRoute(route: Route): RouteLimits | undefined {
    return this.#stagesFor(this.#policiesOf(route).requests);
  }

  forUnmatched(): RouteLimits | undefined {
    return this.#stagesFor(this.#unmatched);
  }

  /** Charges one WebSocket message against the route's `messageLimit`. Different contexts count apart. */
  forMessages(route: Route): (req: RequestContext, context?: string) => MaybePromise<Decision | undefined> {
    const gate = this.#gate;
    const policy = this.#policiesOf(route).messages;
    return (req, context) => {
      if (policy === undefined || gate.isExempt(req)) return undefined;
      return new MessageVisit(gate, policy, req, req, context).charge();
    };
  }

  limiter(name: string): RateLimiter<Store, FlasgoRequest> {
    const { routes } = this.#site.table;
    const named = routes.filter((route) => route.name === name).map((route) => this.#policiesOf(route));
    const limited = named.flatMap(({ own, requests }) => (requests ? [{ own, policy: requests }] : []));
    const layers = this.#policies().flatMap((policy) => policy.layers);
    const scopes = layers.flatMap((layer) => layer.rules.flatMap((rule) => rule.scope ?? []));
    // The scopes that a plan will name cannot be known beforehand.
    const isScope = scopes.includes(name) || (named.length === 0 && layers.some((layer) => layer.plan));
    const [route, namesake] = limited;
    if (isScope) return scopeLimiter(this.#gate, name, () => this.#policies());
    if (namesake) throw new Error(`Several limited routes are named "${name}". Give their rules scopes, and name one.`);
    if (route) return routeLimiter(this.#gate, route.policy, route.own);
    if (named.length > 0)
      throw new Error(
        `The route "${name}" has no rate limit. Give it the rateLimit option, or name the scope of its messageLimit.`,
      );
    const hint = didYouMean(name, [...scopes, ...routes.flatMap((it) => it.name ?? [])]);
    throw new Error(`No scope or route is named "${name}".${hint || " Give a rule that scope, or a route that name."}`);
  }

  /** Releases the store, if the app opened it itself. */
  close(): MaybePromise<void> {
    return this.#gate.close();
  }

  #stagesFor(policy: Policy<FlasgoRequest> | undefined): RouteLimits | undefined {
    if (policy === undefined) return undefined;
    const gate = this.#gate;
    const byAddress: Stage = (req) => {
      if (gate.isExempt(req)) return undefined;
      const visit = new Visit(gate, policy, req, req.path, req);
      req.quota = visit;
      return visit.chargeAddress();
    };
    return { byAddress, byCaller, summary: policy.summary };
  }

  #policies(): Policy<FlasgoRequest>[] {
    const ofRoutes = this.#site.table.routes.map((route) => this.#policiesOf(route));
    const policies = [this.#unmatched, ...ofRoutes.flatMap(({ requests, messages }) => [requests, messages])];
    return policies.filter((policy) => policy !== undefined);
  }

  #policiesOf(route: Route): RoutePolicies {
    const known = this.#routes.get(route);
    if (known) return known;
    const gate = this.#gate;
    const label = labelOf(route);
    const own = this.#layer(route.options.rateLimit, `the route ${label}`);
    // `false` lifts everything around it, the app's own rules too.
    const lifted = layersOf(route).findLastIndex(({ rateLimit }) => rateLimit === false);
    const layers = [...route.groups.map((group) => this.#blueprintLayer(group, label)), own].slice(lifted + 1);
    // Stores keep the scope, and listing the methods in another order must not start a new count.
    const scope =
      route.kind === "websocket" ? `WS ${route.path}` : labelOf({ ...route, methods: route.methods.toSorted() });
    const policies = {
      own,
      requests: gate.policy(scope, layers, lifted === -1 ? reachOf(route) : undefined, route.kind !== "static"),
      messages: this.#messagePolicy(route, `${scope} messages`),
    };
    this.#routes.set(route, policies);
    return policies;
  }

  #messagePolicy({ path, options }: Route, scope: string): Policy<FlasgoRequest> | undefined {
    const { messageLimit = false } = options as SocketOptions;
    if (messageLimit === false) return undefined;
    const where = `the messageLimit of ${path}`;
    return this.#gate.policy(scope, [this.#layer(forMessagesOnly(messageLimit, where), where)]);
  }

  #blueprintLayer(group: Group, label: string): Layer<FlasgoRequest> {
    const layer = this.#blueprints.get(group) ?? this.#layer(group.options.rateLimit, `the blueprint of ${label}`);
    this.#blueprints.set(group, layer);
    return layer;
  }

  #layer(option: RouteRateLimit | undefined, where: string): Layer<FlasgoRequest> {
    return this.#gate.layer(option === undefined || option === false ? NO_RULES : option, where);
  }
}

function reachOf({ kind, path }: Route): Reach {
  const [head = ""] = path.split("<", 1);
  if (kind === "mount") return { head: head.replace(/\/$/, "") };
  return head === path ? { path } : { head };
}

function hostFor(site: Site): Host<FlasgoRequest> {
  const { metrics } = site;
  return {
    name: "the app's rateLimit option",
    logger: site.logger,
    storeUrl: site.settings.RATE_LIMIT_STORE,
    root: site.root,
    unsetProxySetting: site.reading.proxies ? undefined : "TRUSTED_PROXIES",
    respond: (req, status, callback) => respond(req as RequestContext, status, callback),
    onRefusal: (req, reason) => site.events.log(req, "rate_limit", reason),
    onDecision: metrics && ((req, allowed) => metrics.countDecision(patternOf(req as RequestContext), allowed)),
    onStoreStatus: (isUp) => metrics?.setStoreUp(isUp),
  };
}

function patternOf(req: RequestContext): string {
  return req.endpoint.route?.path ?? "unmatched";
}

function respond(req: RequestContext, status: number, callback: () => unknown): MaybePromise<Response | undefined> {
  req.errorStatus = status;
  return attempt(
    () =>
      andThen(callback(), (value) => {
        const response = value === undefined ? undefined : req.toResponse(value);
        req.errorStatus = undefined;
        return response;
      }),
    (error) => {
      req.errorStatus = undefined;
      throw error;
    },
  );
}
