import type { Limit, Verdict } from "../../store.ts";
import type { Connection, Send } from "./connection.ts";
import { SCRIPT, SCRIPT_SHA1 } from "./script.ts";
import type { Watchdog } from "./watchdog.ts";

/** One atomic step, on one caller's counters. */
export interface Call {
  readonly mode: "consume" | "peek" | "refund";
  readonly keys: readonly string[];
  readonly limits: readonly Limit[];
  readonly costs: readonly number[];
  readonly chargedAt: number | undefined;
}

interface Waiting {
  readonly call: Call;
  resolve(verdicts: Verdict[]): void;
  reject(error: unknown): void;
}

/** Enough to spread the fixed cost of a script thin, and too few to hold Redis up. */
const MOST_CALLS = 32;

/** Runs the script. Calls that come in one turn of the event loop share a run, where one server has all the keys. */
export class ScriptRunner {
  readonly #connection: Connection;
  readonly #watchdog: Watchdog;
  #waiting: Waiting[] = [];
  #isSharded: boolean;

  constructor(connection: Connection, watchdog: Watchdog) {
    this.#connection = connection;
    this.#watchdog = watchdog;
    this.#isSharded = connection.mayBeSharded;
  }

  run(call: Call): Promise<Verdict[]> {
    return new Promise((resolve, reject) => {
      const count = this.#waiting.push({ call, resolve, reject });
      if (this.#isSharded || count === MOST_CALLS) this.flush();
      else if (count === 1) setImmediate(this.flush);
    });
  }

  /** Sends what is waiting, so that a command sent next comes after it. */
  readonly flush = (): void => {
    const batch = this.#waiting;
    if (batch.length === 0) return;
    this.#waiting = [];
    this.#settle(batch).catch((error: unknown) => {
      for (const { reject } of batch) reject(error);
    });
  };

  async #settle(batch: readonly Waiting[]): Promise<void> {
    try {
      const reply = (await this.#evaluate(argumentsFor(batch))) as unknown[];
      let next = 1;
      const read = (): number => Number(reply[next++]);
      const at = Number(reply[0]);
      for (const { call, resolve } of batch) {
        resolve(call.limits.map(({ burst }) => verdictOf(burst, read(), read(), read(), at)));
      }
    } catch (error) {
      if (batch.length === 1 || !isReply(error, "CROSSSLOT")) throw error;
      // A hosted cluster behind one address. It refused the run whole, so nothing was charged.
      this.#isSharded = true;
      await Promise.all(batch.map((waiting) => this.#settle([waiting]).catch(waiting.reject)));
    }
  }

  #evaluate(args: string[]): Promise<unknown> {
    const send: Send = (command, values) => this.#watchdog.watch(this.#connection.send(command, values));
    return send("evalsha", args).catch((error: unknown) => {
      if (!isReply(error, "NOSCRIPT")) throw error;
      return send("eval", args.with(0, SCRIPT));
    });
  }
}

function argumentsFor(batch: readonly Waiting[]): string[] {
  const keys: string[] = [];
  const values: unknown[] = [];
  for (const { call } of batch) {
    values.push(call.mode, call.chargedAt ?? false, call.limits.length);
    call.limits.forEach(({ strategy, windowMs, limit, burst, blockMs }, index) => {
      keys.push(call.keys[index] as string);
      values.push(strategy, windowMs, limit, burst, blockMs, call.costs[index]);
    });
  }
  return [SCRIPT_SHA1, `${keys.length}`, ...keys, JSON.stringify(values)];
}

function verdictOf(limit: number, remaining: number, resetMs: number, wait: number, at: number): Verdict {
  return { allowed: wait === 0, limit, remaining, resetMs, retryAfterMs: wait === -1 ? Infinity : wait, at };
}

function isReply(error: unknown, code: string): boolean {
  return error instanceof Error && error.message.includes(code);
}
