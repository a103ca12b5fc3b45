import type { Command } from "./command.ts";
import { loadApp } from "./load-app.ts";

const USAGE = "client [APP] --out FILE [--check]";

export const clientCommand: Command = {
  usage: USAGE,
  summary: "Write a typed client for the app. With --check, only fail if the file is out of date.",
  options: { out: { type: "string" }, check: { type: "boolean" } },
  async run(target, { out, check }) {
    if (typeof out !== "string" || !/\.[cm]?ts$/.test(out)) {
      throw new Error(`Name a TypeScript file to write, such as --out client.ts. Usage: flasgo ${USAGE}`);
    }
    const { FIRST_LINE, writeClient } = await import("../openapi/client/index.ts");
    const app = await loadApp(target);
    const source = writeClient(app.openapiSpec(), app.settings);
    const file = Bun.file(out);
    // Git on Windows changes line endings.
    const present = (await file.exists()) ? (await file.text()).replaceAll("\r\n", "\n") : "";

    if (present === source) return { output: `${out} is up to date.` };
    if (check) return { output: `${out} is out of date. Run this command without --check.`, failed: true };
    if (present !== "" && !present.startsWith(FIRST_LINE)) {
      throw new Error(`${out} was not written by flasgo client, and would be lost. Name another file, or remove it.`);
    }
    await Bun.write(out, source);
    return { output: `Wrote ${out}.` };
  },
};
