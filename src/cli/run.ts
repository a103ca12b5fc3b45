import type { Command, Flags } from "./command.ts";
import { loadApp } from "./load-app.ts";

export const runCommand: Command = {
  usage: "run [APP] [--reload] [--host HOST] [--port PORT] [--workers N]",
  summary: "Serve the app. --reload restarts it on each edit; --workers runs N processes on the port.",
  options: {
    reload: { type: "boolean" },
    host: { type: "string" },
    port: { type: "string" },
    workers: { type: "string" },
  },
  async run(target, flags) {
    const [port, workers] = [wholeNumber(flags, "port"), wholeNumber(flags, "workers")];
    const app = await loadApp(target);
    await app.run({ host: flags.host as string | undefined, port, workers, reload: flags.reload === true });
    return undefined;
  },
};

function wholeNumber(flags: Flags, name: string): number | undefined {
  const text = flags[name];
  if (text === undefined) return undefined;
  if (!/^\d+$/.test(String(text))) throw new Error(`--${name} must be a whole number, not "${text}".`);
  return Number(text);
}
