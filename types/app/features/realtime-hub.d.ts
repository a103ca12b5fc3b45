/** Options for `app.subscribe`. */
export interface SubscribeOptions {
    /** Ends the subscription when it aborts. */
    signal?: AbortSignal;
}
export {};
