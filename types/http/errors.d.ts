/** Extras for an `HttpError`. */
export interface HttpErrorOptions {
    /** The body's `error` field. Defaults to the status's name, such as `not_found`. */
    code?: string;
    /** Sent with the response, also when an error handler writes it. */
    headers?: Record<string, string>;
    /** What led to the error. The client never sees it. */
    cause?: unknown;
}
/** Throw it to answer with a 4xx or 5xx. The client sees `detail`, so keep secrets out of it. */
export declare class HttpError extends Error {
    name: string;
    /** The response's status. */
    readonly status: number;
    /** The body's `error` field, such as `not_found`. */
    readonly code: string;
    /** The message that the client sees. */
    readonly detail: string;
    /** Sent with the response. */
    readonly headers: Record<string, string>;
    constructor(status: number, detail?: string, options?: HttpErrorOptions);
    /** The JSON body of the default response. */
    toJSON(): {
        error: string;
        detail: string;
    };
}
/** Stops the request with an error status. */
export declare function abort(status: number, detail?: string): never;
export {};
