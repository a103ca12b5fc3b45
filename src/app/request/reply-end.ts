import { isAbortOf } from "../../http/errors.ts";
import { SOCKET_BUFFER_BYTES } from "../../http/reply.ts";
import { carriesBody } from "../../http/status.ts";
import { once } from "../../support/once.ts";
import { type RequestContext, requestScope } from "./context.ts";
import { Slot } from "./slot.ts";

const loadBodies = once((): typeof import("../../http/reply-body.ts") => require("../../http/reply-body.ts"));
const loadSending = once((): typeof import("../../http/sending.ts") => require("../../http/sending.ts"));

const LISTENERS = new Slot<(() => void)[]>();
/** Ends a reply that is still being made, when it aborts. */
export const CUT_OFF = new Slot<AbortSignal>();

/** Calls `listener` once the reply's last byte has been taken, its body has failed, or its client has left. */
export function onReplyEnd(req: RequestContext, listener: () => void): void {
  (LISTENERS.of(req) ?? LISTENERS.keep(req, [])).push(listener);
}

/** The last step of every request. A stream is made within its request, and its errors reach the app's log. */
export function followReply(req: RequestContext, response: Response): Response {
  const isAwaited = LISTENERS.of(req) !== undefined;
  if (!isAwaited && !req.isStreaming) return response;
  if (!req.isStreaming || !carriesBody(req.method, response.status)) return ended(req, response);
  const { isUntouchable, liveReplyOf, wholeBodyOf } = loadBodies();
  if (isUntouchable(response)) return isAwaited && awaitSending(req) ? response : ended(req, response);
  const live = liveReplyOf(req, response);
  if (live) return watched(req, live, response);
  if (!isAwaited) return response;

  // A missing file has no size, and is left to Bun, which reports it.
  const { size, type } = wholeBodyOf(response);
  if (size <= SOCKET_BUFFER_BYTES) return ended(req, response);
  if (awaitSending(req)) return response;
  // Bun would have taken the type from the body as it sent it.
  if (!response.headers.has("content-type")) response.headers.set("content-type", type || "application/octet-stream");
  return watched(req, response.body as ReadableStream, response);
}

/** False where the server cannot tell when the reply has been sent. */
function awaitSending(req: RequestContext): boolean {
  req.retain();
  return loadSending().whenSent(req.raw, req.connection, () => requestScope.run(req, announceEnd, req));
}

function ended(req: RequestContext, response: Response): Response {
  announceEnd(req);
  return response;
}

function watched(req: RequestContext, body: ReadableStream, response: Response): Response {
  req.retain();
  const { signal } = req;
  const stream = loadBodies().watchBody(body, {
    within: (work) => requestScope.run(req, work),
    onError: (error) => isAbortOf(signal, error) || req.logError("a reply's stream failed", error),
    onEnd: () => announceEnd(req),
    cutOff: CUT_OFF.of(req),
  });
  return new Response(stream, response);
}

function announceEnd(req: RequestContext): void {
  for (const listener of LISTENERS.of(req) ?? []) {
    try {
      listener();
    } catch (error) {
      req.logError("the end of a reply could not be handled", error);
    }
  }
}
