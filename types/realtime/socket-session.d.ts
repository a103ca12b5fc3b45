import type { FlasgoRequest } from "../http/types.js";
import type { Decision } from "../ratelimit/index.js";
/** Bun's own socket, with pub/sub. Its `data` is the handshake's request: `ws.data.params`, `.user`, `.session`. */
export type Socket<Req = FlasgoRequest> = Bun.ServerWebSocket<Req>;
/** A text or binary message. */
export type SocketMessage = string | Buffer<ArrayBuffer>;
/** What a WebSocket route does. One socket's handlers run one at a time, in order. One that throws closes it. */
export interface SocketHandlers<Req = FlasgoRequest> {
    /** The socket has opened. */
    open?(ws: Socket<Req>): unknown;
    /** The client has sent a message. */
    message?(ws: Socket<Req>, data: SocketMessage): unknown;
    /** The socket has closed, from either side. */
    close?(ws: Socket<Req>, code: number, reason: string): unknown;
    /** The client has read some of what waited for it. It is called at once, as another handler may be waiting for it. */
    drain?(ws: Socket<Req>): unknown;
    /** Takes the place of `message` for a message over `messageLimit`. Without it, the socket closes with 1008. */
    limited?(ws: Socket<Req>, decision: Decision, data: SocketMessage): unknown;
}
export {};
