/** One server-sent event. Data that is not a string is sent as JSON. */
export interface ServerSentEvent {
    data: unknown;
    event?: string;
    id?: string | number;
    /** Milliseconds for the browser to wait before it reconnects. */
    retry?: number;
}
/** Events to send. A string is an event with only data. */
export type ServerSentEvents = AsyncIterable<string | ServerSentEvent> | Iterable<string | ServerSentEvent>;
export {};
