import { clientLeft } from "../http/errors.ts";
import type { RateLimiter } from "../ratelimit/limiter.ts";
import { tooManyFailures } from "../security/events.ts";

/** A client's allowance of guesses, in which each attempt under way holds a place. */
export interface Places {
  /** False if none is free. */
  take(client: string): boolean;
  /** For an attempt that was no guess. */
  giveBack(client: string): void;
  /** For an attempt that is now counted as a guess, or that has outlasted the window. */
  abandon(client: string): void;
}

/** An attempt whose backend has not answered yet. */
export interface Running {
  readonly request: Request;
  readonly since: number;
  readonly client: string;
  readonly place: Places;
}

interface Waiter {
  readonly request: Request;
  readonly since: number;
  /** True if the attempt has started, or has been refused. */
  tryStart(): boolean;
  reject(error: Error): void;
}

/** Nothing tells this process when another worker frees a place, so it looks. */
const LOOK_EVERY_MS = 25;

/** Keeps attempts in line for a place, and takes back the places of clients that have left. */
export class AttemptQueue {
  readonly #windowMs: number;
  readonly #running = new Set<Running>();
  readonly #lines = new Map<string, Set<Waiter>>();
  #timer: Timer | undefined;

  constructor(windowMs: number) {
    this.#windowMs = windowMs;
  }

  hasLine(client: string): boolean {
    return this.#lines.has(client);
  }

  /** Calls `reserve` in the client's turn, until it gives a place or throws. */
  wait<Place>(client: string, request: Request, reserve: () => Place | undefined): Promise<Place> {
    const { promise, resolve, reject } = Promise.withResolvers<Place>();
    const tryStart = (): boolean => {
      try {
        const place = reserve();
        if (place === undefined) return false;
        resolve(place);
      } catch (error) {
        reject(error);
      }
      return true;
    };
    const line = this.#lines.get(client) ?? new Set();
    this.#lines.set(client, line.add({ request, since: performance.now(), tryStart, reject }));
    this.#watch();
    return promise;
  }

  hold(attempt: Running): void {
    this.#running.add(attempt);
    this.#watch();
  }

  /** False if the attempt had lost its place already. */
  finish(attempt: Running): boolean {
    return this.#running.delete(attempt);
  }

  advance(client: string): void {
    const line = this.#lines.get(client);
    if (line === undefined) return;
    for (const waiter of line) {
      if (!waiter.tryStart()) return;
      line.delete(waiter);
    }
    this.#lines.delete(client);
  }

  #watch(): void {
    this.#timer ??= setTimeout(() => this.#look(), LOOK_EVERY_MS).unref();
    if (this.#lines.size > 0) this.#timer.ref();
  }

  #look(): void {
    this.#timer = undefined;
    const lapsed = performance.now() - this.#windowMs;
    for (const attempt of this.#running) {
      const { request, since, client, place } = attempt;
      if (since > lapsed && !request.signal.aborted) continue;
      this.#running.delete(attempt);
      if (since > lapsed) place.giveBack(client);
      else place.abandon(client);
    }
    for (const [client, line] of this.#lines) {
      for (const waiter of line) {
        const hasLeft = waiter.request.signal.aborted;
        if (!hasLeft && waiter.since > lapsed) continue;
        line.delete(waiter);
        waiter.reject(hasLeft ? clientLeft() : tooManyFailures(this.#windowMs));
      }
      this.advance(client);
    }
    if (this.#running.size + this.#lines.size > 0) this.#watch();
  }
}

/** A place is a hit on a counter, which workers can share, and frees itself with the counter's window. */
export function countedPlaces(counter: RateLimiter): Places {
  return {
    take: (client) => counter.consume(client).allowed,
    giveBack: (client) => counter.refund(client),
    abandon() {},
  };
}

/** A process that is alone knows its own attempts, and need not charge and refund a counter for each request. */
export function ownPlaces(guesses: RateLimiter): Places {
  const held = new Map<string, number>();
  const free = (client: string): void => {
    const count = held.get(client) as number;
    if (count > 1) held.set(client, count - 1);
    else held.delete(client);
  };
  return {
    take(client) {
      const count = held.get(client) ?? 0;
      if (count >= guesses.consume(client, 0).remaining) return false;
      held.set(client, count + 1);
      return true;
    },
    giveBack: free,
    abandon: free,
  };
}
