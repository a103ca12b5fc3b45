import type { HeadersInput } from "./types.js";
/** A body with its status and headers, as `reply()` makes it. */
export declare class Reply<Body = unknown, Status = number> {
    private readonly brand;
    /** Anything that a handler may return. */
    readonly body: Body;
    /** Undefined leaves the status that the body would have had alone. */
    readonly status: (Status & number) | undefined;
    readonly headers: HeadersInput;
    constructor(body: Body, status: (Status & number) | undefined, headers: HeadersInput);
}
/** Gives a handler's result a status and headers, like Flask's `return body, 201, headers`. */
export declare function reply<Body, Status = number>(body: Body, status?: Status & number, headers?: HeadersInput): Reply<Body, Status>;
export {};
