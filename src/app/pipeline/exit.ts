import { attachCookies } from "../../http/cookies.ts";
import { andThen, attempt, type MaybePromise } from "../../support/maybe-promise.ts";
import { once } from "../../support/once.ts";
import { recordRequest } from "../features/observing.ts";
import { upgrade } from "../features/realtime.ts";
import type { RequestContext } from "../request/context.ts";
import { writeCspNonce } from "../request/csp-nonce.ts";
import { followReply } from "../request/reply-end.ts";
import { MAX_IDLE_SECONDS } from "../settings/definitions.ts";
import { lastResort, recover } from "./recover.ts";

const loadCompression = once((): typeof import("../features/compression.ts") => require("../features/compression.ts"));
const loadEtags = once((): typeof import("../features/etags.ts") => require("../features/etags.ts"));
const loadSessionSteps = once((): typeof import("./session-steps.ts") => require("./session-steps.ts"));

/** The one way out, for every outcome: the app's `afterRequest` hooks, then what the framework owes the response. */
export function exit(req: RequestContext, response: Response): MaybePromise<Response> {
  if (req.endpoint.hooks.after.length === 0) return storeAndSeal(req, response);
  const hooked = attempt(
    () => runAfterHooks(req, response, 0),
    (error) => recover(req, error),
  );
  return andThen(hooked, (final) => storeAndSeal(req, final));
}

function storeAndSeal(req: RequestContext, response: Response): MaybePromise<Response> {
  if (req.site.storedSessions === undefined) return seal(req, response);
  return andThen(loadSessionSteps().storeSession(req, response), (final) => seal(req, final));
}

function runAfterHooks(req: RequestContext, response: Response, index: number): MaybePromise<Response> {
  const hook = req.endpoint.hooks.after[index];
  if (hook === undefined) return response;
  // A hook may change any header, so nothing more can be assumed about them.
  req.replyKind = "other";
  return andThen(hook(req, response), (other) =>
    runAfterHooks(req, other instanceof Response ? req.toResponse(other) : response, index + 1),
  );
}

function seal(req: RequestContext, given: Response): Response {
  const { site } = req;
  let response = given;
  try {
    for (const finish of req.endpoint.finishers) finish(req, response);
    writeCspNonce(req, response);
    writeCookies(req, response);
    if (response.status === 101) upgrade(req, response);
    if (req.endpoint.hasEtags) response = loadEtags().revalidate(req, response);
    if (site.compresses) response = loadCompression().compress(req, response);
  } catch (error) {
    response = lastResort(req, "the response could not be completed", error);
  }
  if (site.isObserved) recordRequest(req, response.status);
  if (req.usedId !== undefined) response.headers.set("x-request-id", req.usedId);
  if (site.isDraining) response.headers.set("connection", "close");
  req.endpoint.cors?.share(req.headers, response.headers);
  restoreTimeout(req);
  req.markAnswered();
  return followReply(req, response);
}

function writeCookies(req: RequestContext, response: Response): void {
  let isPage = req.replyKind === "html";
  if (req.replyKind === "other") {
    const { headers } = response;
    isPage = headers.get("content-type")?.toLowerCase().startsWith("text/html") ?? false;
    if (headers.has("set-cookie")) attachCookies(headers, []);
  }
  if (isPage || req.usedBrowserState) req.browser.writeTo(response, isPage);
}

// Bun keeps a request's timeout for the rest of its connection, so one that was lifted must be put back.
function restoreTimeout(req: RequestContext): void {
  if (req.isStreaming) req.connection?.timeout?.(req.raw, MAX_IDLE_SECONDS);
  else if (req.isHeldOpen) req.connection?.timeout?.(req.raw, Math.ceil(req.site.reading.readTimeoutSeconds));
}
