/** Gives every IP address of a host name. */
export type Resolver = (hostname: string) => readonly string[] | PromiseLike<readonly string[]>;
/** A checked URL, pinned to an address so that a second DNS answer cannot send the request elsewhere. */
export interface OutboundTarget {
    /** The URL to connect to, with `address` in place of the host. */
    readonly url: string;
    /** The `Host` header to send. */
    readonly hostHeader: string;
    /** The name to verify the TLS certificate against. */
    readonly hostname: string;
    readonly port: number;
    /** Null, with `url` unpinned, only where `SSRF_ALLOW_UNRESOLVABLE_HOSTS` let the host through. */
    readonly address: string | null;
}
export {};
