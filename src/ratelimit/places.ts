import { andThen, type MaybePromise } from "../support/maybe-promise.ts";
import type { GuardedStore } from "./guarded-store.ts";
import { type KeyKind, storedKey } from "./keys.ts";
import type { Limit, Verdict } from "./store.ts";
import { type SignalSource, WaitingLines } from "./waiting.ts";

/** A place is a hit in a sliding window of this length, so one that a dead process held lapses by itself. */
const LEASE_MS = 10_000;
const RENEWAL_MS = 3000;
/** How soon a waiter finds a place that another process gave back. */
const POLL_MS = 25;
const ONE = [1];

/** One of a limited number of places, held until it is released. */
export interface Place {
  readonly id: string;
  readonly key: string;
  readonly limit: Limit;
  /** Of the latest renewal, which may be on its way. */
  lease: MaybePromise<Verdict>;
}

/** Stores keep the name, so its form must never change. */
export function placesLimit(kind: KeyKind, scope: string, limit: number): Limit {
  const name = `places:${kind}:${scope}`;
  return { name, strategy: "sliding-window", windowMs: LEASE_MS, limit, burst: limit, blockMs: 0 };
}

/** The places that this process holds in a store. It renews their leases for as long as it lives. */
export class Places {
  readonly #store: GuardedStore;
  readonly #lines = new WaitingLines();
  /** By key and limit. They are counted here too, so that neither an outage nor a lapse frees one that is in use. */
  readonly #held = new Map<string, Set<Place>>();
  #renewals: Timer | undefined;

  constructor(store: GuardedStore) {
    this.#store = store;
  }

  /** Undefined if none came free within `waitMs`. */
  take(given: string, limit: Limit, waitMs: number, source: SignalSource): MaybePromise<Place | undefined> {
    const key = storedKey(given);
    const id = `${key.length}:${key}${limit.name}`;
    let place: Place | undefined;
    const tryNow = (): MaybePromise<number> => {
      const again = waitMs === 0 || limit.limit === 0 ? Infinity : POLL_MS;
      if ((this.#held.get(id)?.size ?? 0) >= limit.limit) return again;
      return andThen(this.#store.decide("consume", given, [limit], ONE), ([lease]) => {
        if (!lease?.allowed) return again;
        place = this.#hold({ id, key: given, limit, lease });
        return 0;
      });
    };
    return andThen(this.#lines.enter(id, waitMs, source, tryNow), () => place);
  }

  /** A second call does nothing. */
  release(place: Place): MaybePromise<void> {
    const { id, key, limit } = place;
    const held = this.#held.get(id);
    if (!held?.delete(place)) return;
    if (held.size === 0) this.#held.delete(id);
    const refunded = andThen(place.lease, (lease) => this.#store.refund(key, [limit], ONE, lease));
    return andThen(refunded, () => this.#lines.wake(id));
  }

  /** Gives back what is still held, so that other processes need not wait for the leases to lapse. */
  close(): Promise<unknown> {
    clearInterval(this.#renewals);
    this.#renewals = undefined;
    return Promise.all(this.#all().map((place) => this.release(place)));
  }

  #hold(place: Place): Place {
    this.#held.set(place.id, (this.#held.get(place.id) ?? new Set<Place>()).add(place));
    this.#renewals ??= setInterval(() => this.#renewAll(), RENEWAL_MS).unref();
    return place;
  }

  #renewAll(): void {
    if (this.#held.size === 0) void this.close();
    for (const place of this.#all()) {
      place.lease = andThen(place.lease, (lease) => this.#store.renew(place.key, place.limit, lease));
    }
  }

  #all(): Place[] {
    return [...this.#held.values()].flatMap((places) => [...places]);
  }
}
