const TICK_MS = 100;

/** A coarse timeout. All share one timer: nearly every body arrives at once, and a timer each would cost more than it. */
export class Deadline {
  static readonly #pending: Deadline[] = [];
  static #isTicking = false;

  readonly #ticks: number;
  readonly #onMissed: () => void;
  #ticksLeft: number;
  /** Its place among the pending ones, or -1. */
  #index = -1;

  constructor(ms: number, onMissed: () => void) {
    // One more, since the tick under way may be nearly over.
    this.#ticks = this.#ticksLeft = Math.ceil(ms / TICK_MS) + 1;
    this.#onMissed = onMissed;
    this.resume();
  }

  /** Goes on after `pause`, with the time that was left. */
  resume(): void {
    if (this.#index !== -1) return;
    this.#index = Deadline.#pending.push(this) - 1;
    if (!Deadline.#isTicking) Deadline.#awaitTick();
  }

  restart(): void {
    this.#ticksLeft = this.#ticks;
  }

  pause(): void {
    if (this.#index === -1) return;
    const last = Deadline.#pending.pop() as Deadline;
    if (last !== this) Deadline.#pending[this.#index] = last;
    last.#index = this.#index;
    this.#index = -1;
  }

  static #awaitTick(): void {
    Deadline.#isTicking = Deadline.#pending.length > 0;
    if (Deadline.#isTicking) setTimeout(Deadline.#tick, TICK_MS);
  }

  static #tick(): void {
    for (const missed of Deadline.#pending.filter((deadline) => --deadline.#ticksLeft === 0)) {
      missed.pause();
      missed.#onMissed();
    }
    Deadline.#awaitTick();
  }
}
