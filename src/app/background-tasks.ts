/** Work that outlives its request, kept track of so that shutdown can wait for it. */
export class BackgroundTasks {
  readonly #running = new Set<Promise<unknown>>();

  /** Runs `task` on a later turn of the event loop, by when the reply has been written. */
  start(task: () => unknown, onError: (error: unknown) => void): void {
    this.track(new Promise((nextTurn) => setImmediate(nextTurn)).then(() => task()).catch(onError));
  }

  /** `work` must handle its own errors. */
  track(work: Promise<unknown>): void {
    const tracked: Promise<unknown> = work.then(() => this.#running.delete(tracked));
    this.#running.add(tracked);
  }

  /** Resolves once no task is left, including those that tasks start. */
  async settled(): Promise<void> {
    while (this.#running.size > 0) await Promise.all(this.#running);
  }
}
