import type { FlasgoRequest } from "../../http/types.ts";
import type { Decision } from "../../ratelimit/decision.ts";
import { AppLimiter, type FrameworkAdapter, NO_RULES, type Reach } from "../../ratelimit/http/app-limiter.ts";
import { RouteRules, ScopeRules } from "../../ratelimit/http/app-rules.ts";
import { forMessagesOnly, MessageLimits } from "../../ratelimit/http/message-limits.ts";
import type { RateLimitOptions } from "../../ratelimit/http/options.ts";
import { RequestLimits } from "../../ratelimit/http/request-limits.ts";
import type { RouteLimits } from "../../ratelimit/http/route-limits.ts";
import type { RuleList } from "../../ratelimit/http/rule-list.ts";
import { RateLimiter } from "../../ratelimit/limiter.ts";
import type { Store } from "../../ratelimit/store.ts";
import { andThen, attempt, type MaybePromise } from "../../support/maybe-promise.ts";
import { didYouMean } from "../../support/suggest.ts";
import type { RequestContext } from "../request/context.ts";
import type { Finisher, Stage } from "../request/endpoint.ts";
import { Slot } from "../request/slot.ts";
import type { RouteRateLimit, SocketOptions } from "../routes/options.ts";
import { type Group, labelOf, optionsAround, type Route } from "../routes/route.ts";
import type { Site } from "../site.ts";

/** The app's `rateLimit` option. */
export type AppRateLimit = RateLimitOptions<FlasgoRequest>;

/** What its limits add to a route's pipeline. */
export interface LimitStages {
  /** Runs before the CSRF token is checked and the caller is authenticated. */
  readonly byAddress: Stage | undefined;
  /** Runs once the caller is authorized. */
  readonly byCaller: Stage | undefined;
  readonly finishers: readonly Finisher[];
  /** Each limit in words. Empty if the route has none. */
  readonly summary: readonly string[];
}

interface LimitsOfRoute {
  readonly own: RuleList<FlasgoRequest>;
  readonly requests: RouteLimits<FlasgoRequest> | undefined;
  readonly messages: RouteLimits<FlasgoRequest> | undefined;
}

const CHARGED = new Slot<RequestLimits<FlasgoRequest>>();

const byCaller: Stage = (req) => CHARGED.of(req)?.chargeCaller();
const finishers: readonly Finisher[] = [(req, response) => CHARGED.of(req)?.finish(response)];

/** Binds an app's rate limits to its pipeline. */
export class PipelineLimits {
  readonly #site: Site;
  readonly #limiter: AppLimiter<FlasgoRequest>;
  readonly #unmatched: RouteLimits<FlasgoRequest> | undefined;
  readonly #routes = new Map<Route, LimitsOfRoute>();
  readonly #blueprints = new Map<Group, RuleList<FlasgoRequest>>();

  constructor(site: Site, options: AppRateLimit) {
    this.#site = site;
    this.#limiter = new AppLimiter(options, adapterFor(site));
    this.#unmatched = this.#limiter.limitsFor("*", [], { head: "" });
  }

  forRoute(route: Route): LimitStages | undefined {
    return this.#stagesFor(this.#limitsOf(route).requests);
  }

  forUnmatched(): LimitStages | undefined {
    return this.#stagesFor(this.#unmatched);
  }

  /** Charges one WebSocket message against the route's `messageLimit`. Different contexts count apart. */
  forMessages(route: Route): (req: RequestContext, context?: string) => MaybePromise<Decision | undefined> {
    const limiter = this.#limiter;
    const limits = this.#limitsOf(route).messages;
    return (req, context) => {
      if (limits === undefined || limiter.isExempt(req)) return undefined;
      return new MessageLimits(limiter, limits, req, req, context).charge();
    };
  }

  limiter(name: string): RateLimiter<Store, FlasgoRequest> {
    const { routes } = this.#site.table;
    const named = routes.filter((route) => route.name === name).map((route) => this.#limitsOf(route));
    const limited = named.flatMap(({ own, requests }) => (requests ? [{ own, limits: requests }] : []));
    const lists = this.#all().flatMap((limits) => limits.lists);
    const scopes = lists.flatMap((list) => list.rules.flatMap((rule) => rule.scope ?? []));
    // The scopes that a plan will name cannot be known beforehand.
    const isScope = scopes.includes(name) || (named.length === 0 && lists.some((list) => list.plan));
    const [route, namesake] = limited;
    if (isScope) return new RateLimiter(new ScopeRules(this.#limiter, name, () => this.#all()));
    if (namesake) throw new Error(`Several limited routes are named "${name}". Give their rules scopes, and name one.`);
    if (route) return new RateLimiter(new RouteRules(this.#limiter, route.limits, route.own));
    if (named.length > 0)
      throw new Error(
        `The route "${name}" has no rate limit. Give it the rateLimit option, or name the scope of its messageLimit.`,
      );
    const hint = didYouMean(name, [...scopes, ...routes.flatMap((it) => it.name ?? [])]);
    throw new Error(`No scope or route is named "${name}".${hint || " Give a rule that scope, or a route that name."}`);
  }

  /** Releases the store, if the app opened it itself. */
  close(): MaybePromise<void> {
    return this.#limiter.close();
  }

  #stagesFor(limits: RouteLimits<FlasgoRequest> | undefined): LimitStages | undefined {
    if (limits === undefined) return undefined;
    const limiter = this.#limiter;
    const byAddress: Stage = (req) => {
      if (limiter.isExempt(req)) return undefined;
      const charged = new RequestLimits<FlasgoRequest>(limiter, limits, req, req.path, req);
      req.earlyHeaders = CHARGED.keep(req, charged);
      return charged.chargeAddress();
    };
    return { byAddress, byCaller, finishers, summary: limits.summary };
  }

  #all(): RouteLimits<FlasgoRequest>[] {
    const ofRoutes = this.#site.table.routes.map((route) => this.#limitsOf(route));
    const all = [this.#unmatched, ...ofRoutes.flatMap(({ requests, messages }) => [requests, messages])];
    return all.filter((limits) => limits !== undefined);
  }

  #limitsOf(route: Route): LimitsOfRoute {
    const known = this.#routes.get(route);
    if (known) return known;
    const limiter = this.#limiter;
    const label = labelOf(route);
    const own = this.#list(route.options.rateLimit, `the route ${label}`);
    // `false` lifts everything around it, the app's own rules too.
    const lifted = optionsAround(route).findLastIndex(({ rateLimit }) => rateLimit === false);
    const lists = [...route.groups.map((group) => this.#blueprintList(group, label)), own].slice(lifted + 1);
    // Stores keep the scope, and listing the methods in another order must not start a new count.
    const scope =
      route.kind === "websocket" ? `WS ${route.path}` : labelOf({ ...route, methods: route.methods.toSorted() });
    const all = {
      own,
      requests: limiter.limitsFor(scope, lists, lifted === -1 ? reachOf(route) : undefined, route.kind !== "static"),
      messages: this.#messageLimits(route, `${scope} messages`),
    };
    this.#routes.set(route, all);
    return all;
  }

  #messageLimits({ path, options }: Route, scope: string): RouteLimits<FlasgoRequest> | undefined {
    const { messageLimit = false } = options as SocketOptions;
    if (messageLimit === false) return undefined;
    const where = `the messageLimit of ${path}`;
    return this.#limiter.limitsFor(scope, [this.#list(forMessagesOnly(messageLimit, where), where)]);
  }

  #blueprintList(group: Group, label: string): RuleList<FlasgoRequest> {
    const list = this.#blueprints.get(group) ?? this.#list(group.options.rateLimit, `the blueprint of ${label}`);
    this.#blueprints.set(group, list);
    return list;
  }

  #list(option: RouteRateLimit | undefined, where: string): RuleList<FlasgoRequest> {
    return this.#limiter.ruleList(option === undefined || option === false ? NO_RULES : option, where);
  }
}

function reachOf({ kind, path }: Route): Reach {
  const [head = ""] = path.split("<", 1);
  if (kind === "mount") return { head: head.replace(/\/$/, "") };
  return head === path ? { path } : { head };
}

function adapterFor(site: Site): FrameworkAdapter<FlasgoRequest> {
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
