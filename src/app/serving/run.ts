import type { Connection, FlasgoRequest } from "../../http/types.ts";
import type { MaybePromise } from "../../support/maybe-promise.ts";
import { rejectUnknownOptions } from "../../support/suggest.ts";
import { assignment } from "../settings/assignment.ts";
import type { Site } from "../site.ts";
import type { Lifecycle } from "./lifecycle.ts";
import { discharge, enlist, type Service, shutDown } from "./signals.ts";

const loadWorkers = (): typeof import("./workers.ts") => require("./workers.ts");

/** Where and how `app.run` serves. */
export interface RunOptions {
  /** Defaults to the `HOST` setting. */
  host?: string;
  /** Defaults to the `PORT` setting. 0 picks a free port. */
  port?: number;
  /** Runs the program again in this many processes, which share the port, the secret key and the rate limits. */
  workers?: number;
  /** Runs the program in a child process that restarts whenever an imported file changes. */
  reload?: boolean;
}

/** A running app. */
export interface RunningServer {
  /** Such as `http://127.0.0.1:8000`, with no final slash. */
  readonly url: string;
  readonly port: number;
  /** Stops accepting, finishes what is under way, and runs the `onShutdown` hooks. */
  stop(): Promise<void>;
}

/** The options of `Bun.serve` that an app decides. */
export interface ServeOptions {
  readonly fetch: (request: Request, server?: Connection) => MaybePromise<Response>;
  readonly error: (cause: Error) => Response;
  readonly websocket: Bun.WebSocketHandler<FlasgoRequest>;
  readonly idleTimeout: number;
  readonly maxRequestBodySize: number;
  readonly development: false;
}

export async function run(
  site: Site,
  lifecycle: Lifecycle,
  serve: ServeOptions,
  options: RunOptions,
): Promise<RunningServer> {
  const { settings, logger } = site;
  const { host = settings.HOST, port = settings.PORT, workers = 1, reload = false } = options;
  checkOptions(options, port, workers, reload);
  const assigned = assignment();

  let server: RunningServer;
  if (assigned === undefined && (workers > 1 || reload)) {
    const freePort = claimPort(host, port);
    const supervisor = loadWorkers().superviseWorkers(site, freePort, workers, reload);
    server = await launch(supervisor, host, port, async () => {
      await supervisor.start();
      return freePort;
    });
  } else {
    server = await launch(lifecycle, host, port, async () => {
      await lifecycle.start();
      const address = { hostname: host, port: assigned?.port ?? port, reusePort: assigned?.sharesPort ?? false };
      lifecycle.server = listen(host, port, () => Bun.serve({ ...serve, ...address })) as Bun.Server<unknown>;
      return lifecycle.server.port as number;
    });
  }

  if (assigned === undefined) logger.info({ url: server.url, workers: workers > 1 ? workers : undefined }, "listening");
  else reportForDuty();
  return server;
}

async function launch(
  service: Service,
  host: string,
  port: number,
  start: () => Promise<number>,
): Promise<RunningServer> {
  const stop = (): Promise<void> => service.stop().finally(() => discharge(service));
  try {
    await enlist(service, `${host}:${port}`);
    const bound = await start();
    // An address that means "every interface" is not one to connect to.
    const name = host === "0.0.0.0" || host === "::" ? "localhost" : host.includes(":") ? `[${host}]` : host;
    return { url: `http://${name}:${bound}`, port: bound, stop };
  } catch (error) {
    await stop();
    throw error;
  }
}

function reportForDuty(): void {
  // The channel closes when the supervisor ends, even if it is killed.
  process.once("disconnect", shutDown);
  process.send?.("ready");
}

// Workers bind with `reusePort`, which would quietly share the port with another app that does the same.
function claimPort(host: string, port: number): number {
  const probe = listen(host, port, () => Bun.listen({ hostname: host, port, exclusive: true, socket: { data() {} } }));
  const claimed = probe.port;
  probe.stop(true);
  return claimed;
}

function listen<T>(host: string, port: number, bind: () => T): T {
  try {
    return bind();
  } catch (cause) {
    const { code, message } = cause as NodeJS.ErrnoException;
    if (code === "EADDRINUSE")
      throw new Error(`Port ${port} on ${host} is already in use. Stop what is using it, or choose another port.`, {
        cause,
      });
    throw new Error(`Cannot listen on ${host}, port ${port}: ${message}. Check the host and port.`, { cause });
  }
}

function checkOptions(options: RunOptions, port: number, workers: number, reload: boolean): void {
  rejectUnknownOptions(options, ["host", "port", "workers", "reload"], "run()");
  if (!Number.isInteger(port) || port < 0 || port > 65_535)
    throw new Error("The port must be a whole number from 0 to 65535.");
  if (!Number.isInteger(workers) || workers < 1)
    throw new Error("The number of workers must be a whole number, 1 or more.");
  if (reload && workers > 1)
    throw new Error("Reloading is for development and workers are for production. Choose one.");
  if (reload && Bun.isStandaloneExecutable)
    throw new Error("A compiled binary has no source files to reload. Turn reload off.");
  if (workers > 1 && process.platform !== "linux")
    throw new Error("Only Linux spreads a port's connections over workers. Run one worker.");
}
