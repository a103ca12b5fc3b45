import type { KeyKind } from "./charge.ts";
import { type Duration, parseDuration } from "./duration.ts";
import { storedKey } from "./guarded-store.ts";
import type { Limit, Store, Verdict } from "./store.ts";
import { MemoryStore, OPTIONS } from "./stores/memory/store.ts";

/** How many hits this process allowed and refused, within the window of the `stats` option. */
export interface Stats {
  readonly allowed: number;
  readonly refused: number;
}

/** Someone who is counted. */
export interface Caller {
  readonly kind: KeyKind;
  readonly key: string;
}

const ENDLESS = Number.MAX_SAFE_INTEGER;
const ONE = [1];

/** Counts decisions, in sliding windows whose limit is never reached. */
export class StatsRecorder {
  readonly #windowMs: number;
  readonly #byCaller: MemoryStore;
  /** Apart, so that a flood of callers cannot crowd the totals out. */
  readonly #totals: MemoryStore;

  private constructor(windowMs: number, store: Store) {
    const options = store instanceof MemoryStore ? store[OPTIONS] : {};
    this.#windowMs = windowMs;
    this.#byCaller = new MemoryStore(options);
    this.#totals = new MemoryStore({ now: options.now });
  }

  /** Undefined where statistics are off. */
  static over(window: Duration | false | undefined, store: Store): StatsRecorder | undefined {
    return window === undefined || window === false
      ? undefined
      : new StatsRecorder(parseDuration(window, "`stats`"), store);
  }

  record(subject: string, callers: readonly Caller[], allowed: boolean): void {
    this.#totals.consume("", [this.#limit(subject, "all", allowed)], ONE);
    for (const { kind, key } of callers) {
      this.#byCaller.consume(storedKey(key), [this.#limit(subject, kind, allowed)], ONE);
    }
  }

  read(subject: string, caller: Caller | undefined): Stats {
    const store = caller === undefined ? this.#totals : this.#byCaller;
    const count = (allowed: boolean): number => {
      const limit = this.#limit(subject, caller?.kind ?? "all", allowed);
      return ENDLESS - (store.peek(storedKey(caller?.key ?? ""), [limit], ONE)[0] as Verdict).remaining;
    };
    return { allowed: count(true), refused: count(false) };
  }

  #limit(subject: string, kind: KeyKind | "all", allowed: boolean): Limit {
    const name = `${allowed}:${kind}:${subject}`;
    return { name, strategy: "sliding-window", windowMs: this.#windowMs, limit: ENDLESS, burst: ENDLESS, blockMs: 0 };
  }
}
