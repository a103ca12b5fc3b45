import type { Decision } from "./decision.js";
import type { Key } from "./limiter.js";
interface ByteLimiter {
    consume(key: Key, cost: number): Decision | Promise<Decision>;
}
/** Paces a download: each byte costs 1, and waits until `limiter` admits it. Streams with one key share the speed. */
export declare function limitStream(body: ReadableStream<Uint8Array> | Blob, limiter: ByteLimiter, key: Key): ReadableStream<Uint8Array>;
export {};
