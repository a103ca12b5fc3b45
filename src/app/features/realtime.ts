import { HttpError } from "../../http/errors.ts";
import type { FlasgoRequest } from "../../http/types.ts";
import type { ChannelContext } from "../../realtime/channel.ts";
import type { ServerSentEvents } from "../../realtime/event-stream.ts";
import type { Socket, SocketHandlers, SocketSession } from "../../realtime/socket-session.ts";
import type { SocketServer } from "../../realtime/topics.ts";
import { andThen } from "../../support/maybe-promise.ts";
import { rejectUnknownOptions } from "../../support/suggest.ts";
import { currentRequest, type RequestContext, requestScope } from "../request/context.ts";
import type { Stage } from "../request/endpoint.ts";
import { CUT_OFF, onReplyEnd } from "../request/reply-end.ts";
import { Slot } from "../request/slot.ts";
import type { SocketOptions } from "../routes/options.ts";
import type { Route } from "../routes/route.ts";
import { MAX_IDLE_SECONDS } from "../settings/definitions.ts";
import type { Site } from "../site.ts";
import type { PipelineLimits } from "./limits.ts";
import type { Hub } from "./realtime-hub.ts";

const loadEventStream = (): typeof import("../../realtime/event-stream.ts") =>
  require("../../realtime/event-stream.ts");
const loadHub = (): typeof import("./realtime-hub.ts") => require("./realtime-hub.ts");
const loadSocketSession = (): typeof import("../../realtime/socket-session.ts") =>
  require("../../realtime/socket-session.ts");

/** Filled once a handshake has passed every check. */
const SOCKET = new Slot<SocketSession>();
/** Filled from the upgrade until the socket closes. */
const END_LISTENERS = new Slot<(() => void)[] | undefined>();

/** Options for `sse`. */
export interface SseOptions {
  /** Seconds of quiet before a comment is sent to keep the connection open. Defaults to 15. */
  heartbeat?: number;
}

/** Streams server-sent events. Given a function, it passes a signal that aborts when the stream ends. */
export function sse(
  events: ServerSentEvents | ((signal: AbortSignal) => ServerSentEvents),
  options: SseOptions = {},
): Response {
  rejectUnknownOptions(options, ["heartbeat"], "sse");
  const { heartbeat = 15 } = options;
  if (!(heartbeat > 0 && heartbeat < MAX_IDLE_SECONDS)) {
    throw new RangeError(`The heartbeat must be a number of seconds between 0 and ${MAX_IDLE_SECONDS}.`);
  }
  const req = currentRequest("sse()");
  const stream = loadEventStream().eventStream(
    typeof events === "function" ? events : () => events,
    heartbeat * 1000,
    outliving(req, "an event stream failed"),
  );
  // nginx would otherwise hold events back until its buffer fills.
  return req.respond(stream, 200, { "content-type": "text/event-stream; charset=utf-8", "x-accel-buffering": "no" });
}

export function isHandshake(req: FlasgoRequest): boolean {
  return req.method === "GET" && req.headers.get("upgrade")?.toLowerCase() === "websocket";
}

/** The last stage of a WebSocket route. The upgrade itself waits for the exit, when the headers are final. */
export function handshakeStage(route: Route, handlers: SocketHandlers, limits: PipelineLimits | undefined): Stage {
  const { messageLimit, messageKey } = route.options as SocketOptions;
  const charge = messageLimit ? limits?.forMessages(route) : undefined;
  const { SocketSession } = loadSocketSession();
  return (req) => {
    if (!isHandshake(req)) {
      throw new HttpError(426, "This path speaks WebSocket. Connect with a WebSocket client.", {
        headers: { upgrade: "websocket" },
      });
    }
    const { topics, backlogs } = hubOf(req.site);
    const session = new SocketSession(handlers, {
      server: req.connection as SocketServer,
      topics,
      backlogs,
      onStall: (bytes) =>
        req.site.logger.warn(
          { client: req.clientIp, route: route.path, bytes, setting: "MAX_WEBSOCKET_BACKLOG_BYTES" },
          "a WebSocket was closed, as its client does not keep up with what it is sent",
        ),
      refusal: (ws, data) =>
        andThen(charge?.(req, messageKey?.(ws, data) ?? undefined), (decision) =>
          decision?.allowed === false ? decision : undefined,
        ),
      ...outliving(req, "a WebSocket handler failed"),
    });
    SOCKET.keep(req, session);
    return req.respond(null, 101);
  };
}

/** Switches protocols if a handshake has passed, with the cookies and other headers of the 101. */
export function upgrade(req: RequestContext, response: Response): void {
  if (SOCKET.of(req) === undefined) return;
  const server = req.connection as Partial<Bun.Server<RequestContext>> | undefined;
  if (!server?.upgrade)
    throw new HttpError(501, "WebSockets need a real server. In a test, start one with app.run({ port: 0 }).");
  // Bun may open and close the socket before it returns.
  END_LISTENERS.keep(req, []);
  let isUpgraded = false;
  try {
    isUpgraded = server.upgrade(req.raw, { data: req, headers: response.headers });
  } finally {
    if (!isUpgraded) noteEnd(req);
  }
  if (!isUpgraded) throw new HttpError(400, "The WebSocket handshake is not valid. Connect with a WebSocket client.");
}

/** Calls `listener` once the request's socket has closed, or at once if it has none that is open. */
export function onSocketEnd(req: RequestContext, listener: () => void): void {
  const listeners = END_LISTENERS.of(req);
  if (listeners) listeners.push(listener);
  else listener();
}

function noteEnd(req: RequestContext): void {
  const listeners = END_LISTENERS.of(req) ?? [];
  END_LISTENERS.keep(req, undefined);
  for (const listener of listeners) listener();
}

/** The `websocket` option of `Bun.serve`. Each socket carries its own handlers, so these only pass events on. */
export function socketEvents(maxMessageBytes: number): Bun.WebSocketHandler<FlasgoRequest> {
  const sessionOf = (ws: Socket): SocketSession => SOCKET.of(ws.data as RequestContext) as SocketSession;
  return {
    maxPayloadLength: maxMessageBytes,
    // Past a limit of its own, Bun would drop messages in silence. `Backlogs` closes the socket instead.
    backpressureLimit: 0,
    open(ws) {
      countSocket(ws, 1);
      sessionOf(ws).open(ws);
    },
    drain: (ws) => sessionOf(ws).drain(ws),
    message: (ws, data) => sessionOf(ws).message(ws, data),
    close(ws, code, reason) {
      countSocket(ws, -1);
      noteEnd(ws.data as RequestContext);
      sessionOf(ws).close(ws, code, reason);
    },
  };
}

function hubOf(site: Site): Hub {
  return loadHub().Hub.of(site);
}

/** Closes a user's sockets and event streams, or those of one login, in every process that the app can reach. */
export function closeChannelsOf(site: Site, user: string | number | bigint, login?: string): Promise<void> {
  return hubOf(site).logOut({ user: String(user), login });
}

/** For an event stream that `sse` may not have made, such as a mounted app's. */
export function endStreamAtLogout(req: RequestContext): void {
  const loggedOut = new AbortController();
  CUT_OFF.keep(req, loggedOut.signal);
  const letGo = hubOf(req.site).hold(req, (why) => why === "logout" && loggedOut.abort());
  onReplyEnd(req, letGo);
}

function countSocket(ws: Socket, change: 1 | -1): void {
  const { metrics } = (ws.data as RequestContext).site;
  if (metrics) metrics.openSockets += change;
}

// After the response, Bun keeps neither the request nor its async context.
function outliving(req: RequestContext, failure: string): ChannelContext {
  req.retain();
  return {
    hold: (end) => hubOf(req.site).hold(req, end),
    within: (work) => requestScope.run(req, work),
    track: (work) => req.site.tasks.track(work),
    onError: (error) => req.logError(failure, error),
  };
}
