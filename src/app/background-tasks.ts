/** Work that outlives its request, kept track of so that shutdown can wait for it. */
export class BackgroundTasks {
  readonly #running = new Set<Promise<void>>();

  /** Runs `task` on a later turn of the event loop, by when the reply has been written. */
  start(task: () => unknown, onError: (error: unknown) => void): void {
    const running: Promise<void> = new Promise((nextTurn) => setImmediate(nextTurn))
      .then(() => task())
      .then(undefined, onError)
      .then(() => void this.#running.delete(running));
    this.#running.add(running);
  }

  /** Resolves once no task is left, including those that tasks start. */
  async settled(): Promise<void> {
    while (this.#running.size > 0) await Promise.all(this.#running);
  }
}
