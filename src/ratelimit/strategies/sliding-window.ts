import type { Limit } from "../store.ts";
import type { Algorithm } from "./counter.ts";

/** Up to this limit, every hit keeps its own time. */
export const EXACT_LIMIT = 1000;

/** Each hit counts for one window from its own time. `stamp` repeats the oldest's, so most decisions read no hits. */
export const slidingWindow: Algorithm = {
  advance(counter, { windowMs }, now) {
    const { hits } = counter;
    // The newest hit is still in the window, or the counter would have expired.
    while (counter.stamp + windowMs <= now) {
      counter.used -= hits.costAt(0);
      hits.remove(0);
      counter.stamp = hits.timeAt(0);
    }
  },

  spent: (counter) => counter.used,

  fallsTo({ hits, used, stamp }, { windowMs }, target) {
    if (used - target === 1) return stamp + windowMs;
    let index = 0;
    for (let left = used - hits.costAt(0); left > target; left -= hits.costAt(index)) index++;
    return hits.timeAt(index) + windowMs;
  },

  charge(counter, limit, cost, now) {
    const { hits } = counter;
    // A clock that stepped back must not put the log out of order.
    const time = Math.max(now, counter.expiresAt - limit.windowMs);
    const last = hits.length - 1;
    // Merged hits take the later time, so they err only toward refusing.
    if (limit.limit > EXACT_LIMIT && last >= 0 && inOneSlice(hits.timeAt(last), time, limit)) {
      hits.set(last, time, hits.costAt(last) + cost);
    } else hits.set(last + 1, time, cost);
    if (hits.length === 1) counter.stamp = time;
    counter.used += cost;
    counter.expiresAt = time + limit.windowMs;
  },

  refund(counter, limit, cost, chargedAt) {
    const { hits } = counter;
    let owed = cost;
    for (let index = hits.length - 1; index >= 0 && owed > 0; index--) {
      const time = hits.timeAt(index);
      if (chargedAt !== undefined && !inOneSlice(time, chargedAt, limit)) continue;
      const held = hits.costAt(index);
      if (held > owed) hits.set(index, time, held - owed);
      else hits.remove(index);
      owed -= Math.min(held, owed);
    }
    counter.used -= cost - owed;
    if (hits.length === 0) return;
    counter.stamp = hits.timeAt(0);
    counter.expiresAt = hits.timeAt(hits.length - 1) + limit.windowMs;
  },
};

/** A slice is a millisecond under an exact limit, and 1% of the window above it. */
function inOneSlice(a: number, b: number, { limit, windowMs }: Limit): boolean {
  const slice = limit > EXACT_LIMIT ? Math.max(1, Math.floor(windowMs / 100)) : 1;
  return Math.floor(a / slice) === Math.floor(b / slice);
}
