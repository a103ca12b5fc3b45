import { onTestFinished } from "bun:test";
import { Flasgo, type FlasgoOptions, type RunningServer } from "flasgo-bun";

export const SECRET = "0123456789abcdef0123456789abcdef";

export type LogEntry = { level: string; message: string } & Record<string, unknown>;

/** An app with a fixed secret, whose log lines are collected in `logs`. */
export function makeApp(options: Omit<FlasgoOptions, "settings"> & { settings?: Record<string, unknown> } = {}) {
  const logs: LogEntry[] = [];
  const record = (level: string) => (fields: object, message: string) => void logs.push({ level, message, ...fields });
  const logger = { info: record("info"), warn: record("warn"), error: record("error") };
  const app = new Flasgo({ logger, ...options, settings: { SECRET_KEY: SECRET, ...options.settings } });
  return { app, logs };
}

/** Serves an app on a free loopback port until the current test ends. */
export async function serve(app: Flasgo): Promise<RunningServer> {
  const server = await app.run({ port: 0 });
  onTestFinished(() => server.stop());
  return server;
}
