import { HttpError } from "./errors.ts";

/** However large a route's bodies may be, this many of them fit. */
const FULL_BODIES = 8;

/** A body that is being gathered in memory. */
export interface Holder {
  stop(error: HttpError): void;
}

/**
 * Bounds the memory of all the bodies that are still arriving. When it is full, the one that has gone longest
 * without progress is refused, rather than the newcomer, so stalled bodies cannot keep honest ones out.
 */
export class BodyBudget {
  readonly #maxBytes: number;
  /** The stalest first. */
  readonly #accounts = new Map<Holder, { bytes: number; readonly limit: number }>();
  /** How many holders there are for each size limit. */
  readonly #limits = new Map<number, number>();
  #total = 0;

  constructor(maxBytes: number) {
    this.#maxBytes = maxBytes;
  }

  /** `limit` is the most that this holder may come to hold. */
  charge(holder: Holder, bytes: number, limit: number): void {
    const account = this.#accounts.get(holder);
    if (account) account.bytes += bytes;
    else {
      this.#accounts.set(holder, { bytes, limit });
      this.#countLimit(limit, 1);
    }
    this.#total += bytes;
    if (this.#total > this.#maxBytes) this.#makeRoom();
  }

  noteProgress(holder: Holder): void {
    const account = this.#accounts.get(holder);
    if (account && this.#accounts.delete(holder)) this.#accounts.set(holder, account);
  }

  release(holder: Holder): void {
    const account = this.#accounts.get(holder);
    if (!account) return;
    this.#accounts.delete(holder);
    this.#countLimit(account.limit, -1);
    this.#total -= account.bytes;
  }

  #makeRoom(): void {
    const capacity = Math.max(this.#maxBytes, FULL_BODIES * Math.max(...this.#limits.keys()));
    for (const stalest of this.#accounts.keys()) {
      if (this.#total <= capacity) return;
      this.release(stalest);
      stalest.stop(overBudget(capacity));
    }
  }

  #countLimit(limit: number, change: number): void {
    const count = (this.#limits.get(limit) ?? 0) + change;
    if (count === 0) this.#limits.delete(limit);
    else this.#limits.set(limit, count);
  }
}

function overBudget(capacity: number): HttpError {
  const detail =
    `Bodies that are still arriving have filled the server's ${capacity} bytes for them ` +
    "(MAX_PENDING_BODY_BYTES), and this one was the slowest. Send the request again.";
  return new HttpError(503, detail, {
    code: "body_budget_exceeded",
    headers: { "retry-after": "1", connection: "close" },
  });
}
