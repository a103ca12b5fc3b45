export { RateLimiter } from "./limiter.ts";
export type { Duration, Rule } from "./rules.ts";
export { type Decision, MemoryStore } from "./stores/memory.ts";
