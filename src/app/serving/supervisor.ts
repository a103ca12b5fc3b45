import type { Logger } from "../../observe/logger.ts";
import type { Service } from "./signals.ts";

const FIRST_BACKOFF_MS = 100;
const LONGEST_BACKOFF_MS = 10_000;
/** A process that lasted this long was healthy, so its crash starts the back-off afresh. */
const HEALTHY_MS = 10_000;

export interface Crew {
  readonly size: number;
  readonly command: readonly string[];
  envFor(slot: number): Record<string, string | undefined>;
  /** How long a process may take to stop before it is killed. */
  readonly patienceMs: number;
  /** Runs once every process has ended. */
  cleanUp(): void;
}

/** Keeps a number of child processes running. Each sends one message when it is ready. */
export class Supervisor implements Service {
  readonly #crew: Crew;
  readonly #logger: Logger;
  readonly #children = new Set<Bun.Subprocess>();
  readonly #restarts = new Set<Timer>();
  #stopping: Promise<void> | undefined;

  constructor(crew: Crew, logger: Logger) {
    this.#crew = crew;
    this.#logger = logger;
  }

  /** Resolves when all are ready. One that ends before then is a broken app, and is not restarted. */
  async start(): Promise<void> {
    // One at a time, so that a fault shows once, and start-up work such as a migration does not race.
    for (let slot = 1; slot <= this.#crew.size && !this.#stopping; slot++) {
      const ready = Promise.withResolvers<undefined>();
      const child = this.#spawn(slot, () => ready.resolve(undefined));
      const exitCode = await Promise.race([ready.promise, child.exited]);
      if (exitCode === undefined) this.#replaceOnExit(child, slot, FIRST_BACKOFF_MS);
      else if (!this.#stopping)
        throw new Error(`Worker ${slot} exited with code ${exitCode} while starting. See its error above.`);
    }
  }

  stop(): Promise<void> {
    this.#stopping ??= this.#stopAll();
    return this.#stopping;
  }

  retire(): Promise<void> {
    return this.stop();
  }

  #spawn(slot: number, onReady: () => void): Bun.Subprocess {
    const child = Bun.spawn([...this.#crew.command], {
      env: this.#crew.envFor(slot),
      stdio: ["ignore", "inherit", "inherit"],
      ipc: onReady,
    });
    this.#children.add(child);
    void child.exited.then(() => this.#children.delete(child));
    return child;
  }

  #replaceOnExit(child: Bun.Subprocess, slot: number, backoffMs: number): void {
    const startedAt = performance.now();
    void child.exited.then((exitCode) => {
      if (this.#stopping) return;
      const waitMs = performance.now() - startedAt > HEALTHY_MS ? FIRST_BACKOFF_MS : backoffMs;
      this.#logger.error({ worker: slot, pid: child.pid, exitCode, waitMs }, "a worker ended, and will be replaced");
      const timer = setTimeout(() => {
        this.#restarts.delete(timer);
        this.#replaceOnExit(
          this.#spawn(slot, () => {}),
          slot,
          Math.min(waitMs * 2, LONGEST_BACKOFF_MS),
        );
      }, waitMs);
      this.#restarts.add(timer);
    });
  }

  async #stopAll(): Promise<void> {
    for (const timer of this.#restarts) clearTimeout(timer);
    const children = [...this.#children];
    const signalAll = (signal: NodeJS.Signals): void => {
      for (const child of children) child.kill(signal);
    };
    signalAll("SIGTERM");
    const lastResort = setTimeout(signalAll, this.#crew.patienceMs, "SIGKILL");
    await Promise.all(children.map((child) => child.exited));
    clearTimeout(lastResort);
    this.#crew.cleanUp();
  }
}
