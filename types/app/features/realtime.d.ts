import type { ServerSentEvents } from "../../realtime/event-stream.js";
/** Options for `sse`. */
export interface SseOptions {
    /** Seconds of quiet before a comment is sent to keep the connection open. Defaults to 15. */
    heartbeat?: number;
}
/** Streams server-sent events. Given a function, it passes a signal that aborts when the stream ends. */
export declare function sse(events: ServerSentEvents | ((signal: AbortSignal) => ServerSentEvents), options?: SseOptions): Response;
export {};
