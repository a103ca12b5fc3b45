/** Which other sites' scripts may call a route and read its answers. It does not lift the CSRF check. */
export interface CorsOptions {
    /** Origins such as `"https://app.example"`, `"https://*.shop.example"` for all its subdomains, or `"*"` for all. */
    origins: readonly string[] | "*";
    /** Lets scripts send cookies. Not with `"*"`. */
    credentials?: boolean;
    /** The request headers that scripts may send. By default, whichever they ask for. */
    allowHeaders?: readonly string[];
    /** Response headers that scripts may read, beside `Retry-After` and the quota headers. */
    exposeHeaders?: readonly string[];
    /** Seconds for which a browser may remember a preflight. Defaults to 600. */
    maxAge?: number;
}
export {};
