import type { FlasgoRequest } from "../../http/types.js";
import type { RateLimitOptions } from "../../ratelimit/http/options.js";
/** The app's `rateLimit` option. */
export type AppRateLimit = RateLimitOptions<FlasgoRequest>;
export {};
