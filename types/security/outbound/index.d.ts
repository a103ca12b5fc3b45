import { type OutboundTarget, type Resolver } from "./guard.js";
export type { OutboundTarget, Resolver };
/** The options of `fetch` that cannot steer a request past the checks, and the caps on it. */
export interface OutboundInit extends Pick<RequestInit, "method" | "headers" | "body" | "signal" | "redirect"> {
    /** For the whole exchange: lookups, redirects and the body. Defaults to 10,000. */
    timeoutMs?: number;
    /** For the response's body, once decompressed. Defaults to 10 MiB. */
    maxBytes?: number;
    /** Defaults to 5. */
    maxRedirects?: number;
    /** The certificate authorities to trust, in place of the system's. */
    ca?: Bun.TLSOptions["ca"];
}
export {};
