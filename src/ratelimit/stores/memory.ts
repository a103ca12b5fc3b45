/** The answer to one hit. */
export interface Decision {
  allowed: boolean;
  limit: number;
  remaining: number;
  resetMs: number;
  retryAfterMs: number;
}

export interface Counter {
  id: string;
  limit: number;
  windowMs: number;
}

interface Ring {
  times: Float64Array;
  head: number;
  size: number;
}

/** Exact sliding windows: each counter is a ring of its hits' times. */
export class MemoryStore {
  readonly #rings = new Map<string, Ring>();
  readonly #now: () => number;

  constructor({ now = () => performance.now() }: { now?: () => number } = {}) {
    this.#now = now;
  }

  /** Charges every counter or none, and reports the tightest. */
  hit(counters: readonly Counter[], charge: boolean): Decision {
    const now = this.#now();
    const live = counters.map((counter) => ({ ...counter, ring: this.#liveRing(counter, now) }));
    const allowed = live.every(({ ring, limit }) => ring.size < limit);
    const decisions = live.map(({ ring, limit, windowMs }) => {
      const isFull = ring.size >= limit;
      if (allowed && charge) ring.times[(ring.head + ring.size++) % limit] = now;
      const resetMs = ring.size === 0 ? windowMs : (ring.times[ring.head] as number) + windowMs - now;
      return { allowed, limit, remaining: limit - ring.size, resetMs, retryAfterMs: isFull ? resetMs : 0 };
    });
    return decisions.sort((a, b) => b.retryAfterMs - a.retryAfterMs || a.remaining - b.remaining)[0] as Decision;
  }

  #liveRing({ id, limit, windowMs }: Counter, now: number): Ring {
    const ring = this.#rings.get(id) ?? { times: new Float64Array(limit), head: 0, size: 0 };
    this.#rings.set(id, ring);
    while (ring.size > 0 && (ring.times[ring.head] as number) + windowMs <= now) {
      ring.head = (ring.head + 1) % limit;
      ring.size--;
    }
    return ring;
  }
}
