import { mkdtempSync, rmSync } from "node:fs";
import { join } from "node:path";
import { GENERATED_KEY_VARIABLE, generatedKey } from "../settings/secret.ts";
import type { Settings } from "../settings/types.ts";
import type { Crew } from "./supervisor.ts";

const ASSIGNMENT_VARIABLE = "__FLASGO_WORKER";

/** What a supervisor asks of one child process. */
export interface Assignment {
  readonly slot: number;
  readonly port: number;
  readonly sharesPort: boolean;
}

/** Undefined unless a supervisor started this very process, and not one of its ancestors. */
export function assignment(): Assignment | undefined {
  const text = Bun.env[ASSIGNMENT_VARIABLE];
  const parsed = text ? (JSON.parse(text) as Assignment & { supervisor: number }) : undefined;
  return parsed?.supervisor === process.ppid ? parsed : undefined;
}

/** Child processes that run this same program, and agree on its secret key and its rate limits. */
export function crewFor(settings: Settings, port: number, size: number, reload: boolean): Crew {
  const needsSharedStore = size > 1 && settings.RATE_LIMIT_STORE === "memory";
  const folder = needsSharedStore
    ? mkdtempSync(join(process.getBuiltinModule("node:os").tmpdir(), "flasgo-"))
    : undefined;
  const shared = {
    ...Bun.env,
    ...(settings.SECRET_KEY === undefined && { [GENERATED_KEY_VARIABLE]: generatedKey() }),
    ...(folder && { FLASGO_RATE_LIMIT_STORE: `sqlite:${join(folder, "limits.sqlite")}` }),
  };
  const flags = [
    ...process.execArgv.filter((flag) => flag !== "--hot" && flag !== "--watch"),
    ...(reload ? ["--watch", "--no-clear-screen", "--no-orphans"] : []),
  ];
  return {
    size,
    command: [process.execPath, ...(Bun.isStandaloneExecutable ? [] : [...flags, Bun.main]), ...process.argv.slice(2)],
    envFor: (slot) => ({
      ...shared,
      [ASSIGNMENT_VARIABLE]: JSON.stringify({ slot, port, sharesPort: size > 1, supervisor: process.pid }),
    }),
    // A worker has one deadline for its requests and another for its hooks.
    patienceMs: (2 * settings.SHUTDOWN_TIMEOUT_SECONDS + 1) * 1000,
    cleanUp: () => folder && rmSync(folder, { recursive: true, force: true }),
  };
}
