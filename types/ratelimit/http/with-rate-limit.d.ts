import { type ClientIpHeader } from "../../http/proxies.js";
import type { Connection } from "../../http/types.js";
import { type Logger } from "../../observe/logger.js";
import { type MaybePromise } from "../../support/maybe-promise.js";
import { type RateLimitOptions } from "./options.js";
/** Options for `withRateLimit`. Its rules and callbacks get the standard `Request`. */
export interface WithRateLimitOptions extends Omit<RateLimitOptions<Request>, "stats"> {
    /** For the rules that name none. Without it, the wrappers on one store object are numbered as they are made. */
    scope?: string;
    /** Addresses and CIDR ranges, or a hop count. Only then is the address header believed. */
    trustedProxies?: readonly string[] | number;
    /** The header in which those proxies put the client's address. Defaults to `x-forwarded-for`. */
    clientIpHeader?: ClientIpHeader;
    /** Hears of the store's outages. Defaults to the console. */
    logger?: Logger;
}
/** Puts rate limits before any fetch handler, such as Hono's or Elysia's. Give the result to `Bun.serve`. */
export declare function withRateLimit<Server extends Connection = Bun.Server<undefined>, Result extends Response | undefined = Response>(handler: (request: Request, server: Server) => MaybePromise<Result>, options: WithRateLimitOptions): (request: Request, server: Server) => MaybePromise<Result | Response>;
export {};
