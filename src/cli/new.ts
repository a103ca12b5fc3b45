import { existsSync, mkdirSync, readdirSync, statSync, writeFileSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import type { Command } from "./command.ts";
import { API_STARTER } from "./starter/api.ts";
import { projectFiles } from "./starter/project.ts";
import { SITE_STARTER } from "./starter/site.ts";

export const newCommand: Command = {
  usage: "new DIR [--api]",
  summary: "Write a small working app, with a test, into a new folder. --api makes it a JSON API.",
  options: { api: { type: "boolean" } },
  async run(folder, { api }) {
    if (folder === undefined) throw new Error("Name the folder to create. Usage: flasgo new DIR [--api]");
    if (
      existsSync(folder) &&
      !(statSync(folder).isDirectory() && readdirSync(folder).every((name) => name === ".git"))
    ) {
      throw new Error(`${folder} already exists and is not empty. Choose a new folder.`);
    }
    const packageName =
      basename(resolve(folder))
        .toLowerCase()
        .match(/[a-z\d]+/g)
        ?.join("-") ?? "app";
    const starter = api ? API_STARTER : SITE_STARTER;
    for (const [name, content] of Object.entries(projectFiles(packageName, starter))) {
      mkdirSync(dirname(join(folder, name)), { recursive: true });
      writeFileSync(join(folder, name), content, { mode: name === ".env" ? 0o600 : 0o666 });
    }
    const commands = [`cd ${Bun.$.escape(folder)}`, "bun install", "bun test", "bun run dev"];
    return { output: `Created ${folder}. Next:\n\n  ${commands.join("\n  ")}\n\n${starter.firstStep}` };
  },
};
