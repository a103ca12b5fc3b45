import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { ASSIGNMENT_VARIABLE, type Assignment } from "../settings/assignment.ts";
import { GENERATED_KEY_VARIABLE, generatedKey } from "../settings/secret.ts";
import type { Site } from "../site.ts";
import { type Crew, Supervisor } from "./supervisor.ts";

/** Supervises child processes that run this same program, and agree on its secret key and its rate limits. */
export function superviseWorkers({ settings, logger }: Site, port: number, size: number, reload: boolean): Supervisor {
  const needsSharedStore = size > 1 && settings.RATE_LIMIT_STORE === "memory";
  const folder = needsSharedStore ? mkdtempSync(join(tmpdir(), "flasgo-")) : undefined;
  const shared = {
    ...Bun.env,
    ...(settings.SECRET_KEY === undefined && { [GENERATED_KEY_VARIABLE]: generatedKey() }),
    ...(folder && { FLASGO_RATE_LIMIT_STORE: `sqlite:${join(folder, "limits.sqlite")}` }),
  };
  const flags = [
    ...process.execArgv.filter((flag) => flag !== "--hot" && flag !== "--watch"),
    ...(reload ? ["--watch", "--no-clear-screen", "--no-orphans"] : []),
  ];
  const crew: Crew = {
    size,
    command: [process.execPath, ...(Bun.isStandaloneExecutable ? [] : [...flags, Bun.main]), ...process.argv.slice(2)],
    envFor: (slot) => ({
      ...shared,
      [ASSIGNMENT_VARIABLE]: JSON.stringify({
        slot,
        port,
        sharesPort: size > 1,
        supervisor: process.pid,
      } satisfies Assignment),
    }),
    // A worker has one deadline for its requests and another for its hooks.
    patienceMs: (2 * settings.SHUTDOWN_TIMEOUT_SECONDS + 1) * 1000,
    cleanUp: () => folder && rmSync(folder, { recursive: true, force: true }),
  };
  return new Supervisor(crew, logger);
}
