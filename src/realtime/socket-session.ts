import type { FlasgoRequest } from "../http/types.ts";
import type { Decision } from "../ratelimit/index.ts";
import { andThen, attempt, type MaybePromise } from "../support/maybe-promise.ts";
import type { ChannelContext } from "./channel.ts";

/** Bun's own socket, with pub/sub. Its `data` is the handshake's request: `ws.data.params`, `.user`, `.session`. */
export type Socket<Req = FlasgoRequest> = Bun.ServerWebSocket<Req>;

/** A text or binary message. */
export type SocketMessage = string | Buffer<ArrayBuffer>;

/** What a WebSocket route does. One socket's handlers run one at a time, in order. One that throws closes it. */
export interface SocketHandlers<Req = FlasgoRequest> {
  open?(ws: Socket<Req>): unknown;
  message?(ws: Socket<Req>, data: SocketMessage): unknown;
  close?(ws: Socket<Req>, code: number, reason: string): unknown;
  /** Takes the place of `message` for a message over `messageLimit`. Without it, the socket closes with 1008. */
  limited?(ws: Socket<Req>, decision: Decision, data: SocketMessage): unknown;
}

export interface SocketContext extends ChannelContext {
  /** Charges one message, and gives the decision if a limit refuses it. */
  refusal(ws: Socket, data: SocketMessage): MaybePromise<Decision | undefined>;
}

const GOING_AWAY = 1001;
const POLICY_VIOLATION = 1008;
const INTERNAL_ERROR = 1011;
/** With this many messages waiting for a slow handler, the socket is not read until they are done. */
const MAX_BACKLOG = 32;

/** One socket's life, from `open` to `close`. */
export class SocketSession {
  readonly #handlers: SocketHandlers;
  readonly #context: SocketContext;
  readonly #backlog: (() => unknown)[] = [];
  #isBusy = false;
  #isRejected = false;
  #goAway: (() => void) | undefined;

  constructor(handlers: SocketHandlers, context: SocketContext) {
    this.#handlers = handlers;
    this.#context = context;
  }

  open(ws: Socket): void {
    this.#goAway = () => ws.close(GOING_AWAY, "The server is shutting down");
    this.#context.open.add(this.#goAway);
    this.#enqueue(ws, () => this.#handlers.open?.(ws));
  }

  message(ws: Socket, data: SocketMessage): void {
    const deliver = (refusal: Decision | undefined): unknown => {
      if (refusal === undefined) return this.#handlers.message?.(ws, data);
      if (this.#handlers.limited) return this.#handlers.limited(ws, refusal, data);
      return this.#reject(ws, POLICY_VIOLATION, "Too many messages");
    };
    this.#enqueue(ws, () => this.#isRejected || andThen(this.#context.refusal(ws, data), deliver));
    if (this.#backlog.length === MAX_BACKLOG) ws.pause();
  }

  close(ws: Socket, code: number, reason: string): void {
    if (this.#goAway) this.#context.open.delete(this.#goAway);
    this.#enqueue(ws, () => this.#handlers.close?.(ws, code, reason));
  }

  #enqueue(ws: Socket, work: () => unknown): void {
    this.#backlog.push(work);
    if (!this.#isBusy) this.#context.within(() => this.#drain(ws));
  }

  #drain(ws: Socket): void {
    this.#isBusy = true;
    for (let work = this.#backlog.shift(); work; work = this.#backlog.shift()) {
      const result = attempt(work, (error) => {
        this.#context.onError(error);
        this.#reject(ws, INTERNAL_ERROR, "Internal error");
      });
      if (result instanceof Promise) {
        this.#context.track(result.then(() => this.#drain(ws)));
        return;
      }
    }
    this.#isBusy = false;
    if (ws.isPaused) ws.resume();
  }

  // Messages that are already waiting must not reach the handler afterwards.
  #reject(ws: Socket, code: number, reason: string): void {
    this.#isRejected = true;
    ws.close(code, reason);
  }
}
