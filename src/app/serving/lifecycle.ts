import { andThen, firstResult, type MaybePromise } from "../../support/maybe-promise.ts";
import type { Site } from "../site.ts";

/** Lets requests that are already on their way over kept-alive connections arrive before those are closed. */
const LINGER_MS = 100;

/** Takes an app from its start-up hooks to its shutdown hooks. */
export class Lifecycle {
  readonly startupHooks: (() => unknown)[] = [];
  readonly shutdownHooks: (() => unknown)[] = [];
  /** Under `export default app`, Bun reveals the server only with the first request. */
  server: Bun.Server<unknown> | undefined;
  isStarted = false;
  readonly #site: Site;
  #starting: MaybePromise<void> | undefined;
  #stopping: Promise<void> | undefined;

  constructor(site: Site) {
    this.#site = site;
  }

  /** Runs the start-up hooks once, after `predecessor` has finished. Synchronous if they all are. */
  start(predecessor?: Promise<void>): MaybePromise<void> {
    if (this.isStarted) return;
    this.#starting ??= andThen(predecessor, () =>
      andThen(
        firstResult(this.startupHooks, (hook) => andThen(hook(), () => undefined)),
        () => {
          this.isStarted = true;
          this.#site.isDraining = false;
          this.#stopping = undefined;
        },
      ),
    );
    return this.#starting;
  }

  /** Stops accepting, finishes what is under way up to the deadline, and runs the shutdown hooks. */
  stop(): Promise<void> {
    this.#stopping ??= this.#windDown(this.server);
    return this.#stopping;
  }

  /** Like `stop`, but the server lives on: under `--hot`, Bun has handed it to the app's next version. */
  retire(): Promise<void> {
    this.#stopping ??= this.#windDown(undefined);
    return this.#stopping;
  }

  async #windDown(server: Bun.Server<unknown> | undefined): Promise<void> {
    const { settings, logger } = this.#site;
    const seconds = settings.SHUTDOWN_TIMEOUT_SECONDS;
    if (!(await finishesWithin(seconds, this.#drain(server)))) {
      logger.warn({ seconds }, "Work was still under way after SHUTDOWN_TIMEOUT_SECONDS, and is cut off.");
    }
    void server?.stop(true);
    if (this.isStarted && !(await finishesWithin(seconds, this.#runShutdownHooks()))) {
      logger.warn({ seconds }, "An onShutdown hook was still running after SHUTDOWN_TIMEOUT_SECONDS.");
    }
    this.isStarted = false;
    this.#starting = this.server = undefined;
  }

  async #drain(server: Bun.Server<unknown> | undefined): Promise<void> {
    const site = this.#site;
    const closeChannels = (): void => {
      for (const close of site.openChannels) close();
    };
    closeChannels();
    if (server) {
      site.isDraining = true;
      await Bun.sleep(LINGER_MS);
      const stopped = server.stop().then(() => true);
      // Browsers open spare connections and may never use them, so `stopped` alone could take until the deadline.
      for (let quietTurns = 0; quietTurns < 3 && this.server === server; ) {
        closeChannels();
        if (await Promise.race([stopped, Bun.sleep(LINGER_MS)])) break;
        quietTurns = server.pendingRequests === 0 ? quietTurns + 1 : 0;
      }
    }
    await site.tasks.settled();
  }

  async #runShutdownHooks(): Promise<void> {
    for (const hook of this.shutdownHooks.toReversed()) {
      try {
        await hook();
      } catch (err) {
        this.#site.logger.error({ err }, "an onShutdown hook failed");
      }
    }
  }
}

async function finishesWithin(seconds: number, work: Promise<void>): Promise<boolean> {
  const deadline = Promise.withResolvers<boolean>();
  const timer = setTimeout(deadline.resolve, seconds * 1000, false);
  try {
    return await Promise.race([work.then(() => true), deadline.promise]);
  } finally {
    clearTimeout(timer);
  }
}
