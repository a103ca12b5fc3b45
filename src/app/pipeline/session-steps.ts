import { isEventStream } from "../../http/reply-body.ts";
import { andThen, attempt, type MaybePromise } from "../../support/maybe-promise.ts";
import { closeChannelsOf, endStreamAtLogout } from "../features/realtime.ts";
import type { RequestContext } from "../request/context.ts";
import type { Endpoint, RouteEndpoint, Stage } from "../request/endpoint.ts";
import { recover } from "./recover.ts";

/** A last segment with an ending, other than a page's. */
const ASSET = /\.(?!html?$)[^./]+$/i;

const openSession: Stage = (req) => req.browser.open();

const openSessionForPages: Stage = (req) =>
  ASSET.test(req.path) && !req.headers.get("accept")?.includes("text/html") ? undefined : req.browser.open();

/**
 * Opens the session ahead of every stage, where a store needs that for `req.session` to be synchronous, or where each
 * visit renews it. A page's files are spared the read unless the app's own code runs for them.
 */
export function withSession<E extends Endpoint>(endpoint: E): E {
  const stages = isPlainFolder(endpoint)
    ? [openSessionForPages, ...endpoint.stages.map(openingOnError)]
    : [openSession, ...endpoint.stages];
  return { ...endpoint, stages };
}

/** Writes the store before the response leaves, so that the browser's next request finds what this one did. */
export function storeSession(req: RequestContext, response: Response): MaybePromise<Response> {
  if (!req.usedBrowserState) return response;
  return attempt(
    () =>
      andThen(req.browser.commit(response), () => {
        closeEndedChannels(req, response);
        return response;
      }),
    (error) => {
      response.body?.cancel().catch(() => {});
      return recover(req, error);
    },
  );
}

function closeEndedChannels(req: RequestContext, response: Response): void {
  const { site, browser } = req;
  const { owner } = browser;
  const sendsEvents = req.isStreaming && isEventStream(response.headers);
  if (sendsEvents && (owner !== undefined || req.user.isAuthenticated)) endStreamAtLogout(req);
  if (owner === undefined) return;
  const close = (): Promise<void> => closeChannelsOf(site, owner.user, owner.login);
  if (browser.visit.isReplaced) site.tasks.track(close());
  else if (response.status === 101 || sendsEvents) {
    // A logout while this request was under way found no channel to close. From here on, one would.
    req.afterResponse(async () => (await browser.hasEndedMeanwhile()) && close());
  }
}

function isPlainFolder({ route, access, hooks, limits = [] }: Endpoint & Partial<RouteEndpoint>): boolean {
  const appCode = [hooks.before, hooks.after, hooks.middleware, route?.options.use ?? [], limits];
  return route?.kind === "static" && access === undefined && appCode.every((list) => list.length === 0);
}

// The app's error page may show who is logged in.
function openingOnError(stage: Stage): Stage {
  return (req) =>
    attempt(
      () => stage(req),
      (error) =>
        andThen(req.browser.open(), () => {
          throw error;
        }),
    );
}
