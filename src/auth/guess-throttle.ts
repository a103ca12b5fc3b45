import { HttpError } from "../http/errors.ts";
import { type FailureCounter, tooManyFailures } from "../security/events.ts";
import { andThen, attempt, type MaybePromise } from "../support/maybe-promise.ts";
import type { AuthResult } from "./backend.ts";

interface InFlight {
  count: number;
  readonly waiting: (() => void)[];
}

/**
 * Stops a client from guessing one backend's credentials. Any attempt still in flight may turn out wrong, so those
 * beyond the client's remaining allowance wait their turn: parallel guesses gain nothing, and valid requests pass.
 */
export class GuessThrottle {
  readonly #rejections: FailureCounter;
  readonly #inFlight = new Map<string, InFlight>();

  constructor(rejections: FailureCounter) {
    this.#rejections = rejections;
  }

  /** Throws a 429 without running `check` once `client` has been rejected too often. */
  run(client: string, check: () => AuthResult | PromiseLike<AuthResult>): MaybePromise<AuthResult> {
    const { allowed, remaining, retryAfterMs } = this.#rejections().peek(client);
    if (!allowed) throw tooManyFailures(retryAfterMs);

    const inFlight = this.#inFlight.get(client) ?? { count: 0, waiting: [] };
    if (inFlight.count >= remaining) {
      return new Promise<void>((wake) => inFlight.waiting.push(wake)).then(() => this.run(client, check));
    }
    const result = attempt(
      () => andThen(check(), (user) => this.#record(client, user)),
      (error) => {
        // `abort(401)` is a rejection too. Any other error is an outage, which is not the client's doing.
        if (error instanceof HttpError && (error.status === 401 || error.status === 403)) this.#record(client, null);
        throw error;
      },
    );
    if (!(result instanceof Promise)) return result;
    inFlight.count++;
    this.#inFlight.set(client, inFlight);
    return result.finally(() => this.#release(client, inFlight));
  }

  #record(client: string, user: AuthResult): AuthResult {
    if (!user) this.#rejections().consume(client);
    return user;
  }

  #release(client: string, inFlight: InFlight): void {
    const isLast = --inFlight.count === 0;
    if (isLast) this.#inFlight.delete(client);
    for (const wake of inFlight.waiting.splice(0, isLast ? inFlight.waiting.length : 1)) wake();
  }
}
