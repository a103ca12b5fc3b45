import { HttpError } from "../../http/errors.js";
/** The status and detail for each reason. They are the same for unknown and internal hosts, to give no name away. */
declare const ANSWERS: {
    readonly malformed: readonly [400, "The URL is not valid. Give a whole one, such as https://example.com/page."];
    readonly scheme: readonly [400, "The URL's scheme is not allowed. Use another, such as https."];
    readonly credentials: readonly [400, "The URL has a user name or password in it. Remove them."];
    readonly host: readonly [400, "The URL's host is not among those allowed. Use one that is."];
    readonly unresolvable: readonly [400, "The URL's host is not a public one. Check its spelling."];
    readonly address: readonly [400, "The URL's host is not a public one. Check its spelling."];
    readonly connection: readonly [502, "The URL's server gave no usable answer. Check the URL, or try again later."];
    readonly redirect: readonly [502, "The URL's redirects could not be followed. Give the final URL."];
    readonly size: readonly [502, "The URL's content is too large. Give a URL with less."];
    readonly timeout: readonly [504, "The URL's server took too long. Try again later."];
};
/**
 * A URL that was refused, or an outbound request that failed. Left uncaught, it answers 400, 502 or 504.
 * `detail` is safe to show to the client; `message` is for the developer, and may name internal addresses.
 */
export declare class OutboundError extends HttpError {
    name: string;
    /** What was refused, or what failed. */
    readonly reason: keyof typeof ANSWERS;
    constructor(reason: keyof typeof ANSWERS, message: string, cause?: unknown);
}
export {};
