/** One server-sent event. Data that is not a string is sent as JSON. */
export interface ServerSentEvent {
    /** Text, or a value to send as JSON. */
    data: unknown;
    /** The name that a browser listens for. Without it, `message`. */
    event?: string;
    /** A reconnecting browser sends the last one as `Last-Event-ID`. */
    id?: string | number;
    /** Milliseconds for the browser to wait before it reconnects. */
    retry?: number;
}
type Item = string | Uint8Array | ServerSentEvent;
/** Events to send. A string is an event with only data, and so are bytes, which are read as UTF-8. */
export type ServerSentEvents = AsyncIterable<Item> | Iterable<Item>;
export {};
