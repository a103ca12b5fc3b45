/** A limiter's answer. With stacked rules, it is that of the tightest. */
export interface Decision {
    readonly allowed: boolean;
    /** The most that can be spent at once: the rule's `limit`, or a bucket's `burst`. */
    readonly limit: number;
    /** What can still be spent now. */
    readonly remaining: number;
    /** How long until `remaining` grows. 0 when the quota is whole. */
    readonly resetMs: number;
    /** How long until the same hit would pass. 0 if it is allowed, and `Infinity` if it costs more than `limit`. */
    readonly retryAfterMs: number;
}
export {};
