import { existsSync, mkdirSync, readdirSync, statSync, writeFileSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import type { Command } from "./command.ts";
import { starterFiles } from "./starter.ts";

export const newCommand: Command = {
  usage: "new DIR",
  summary: "Write a small working app, with a test, into a new folder.",
  options: {},
  async run(folder) {
    if (folder === undefined) throw new Error("Name the folder to create. Usage: flasgo new DIR");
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
    for (const [name, content] of Object.entries(starterFiles(packageName))) {
      mkdirSync(dirname(join(folder, name)), { recursive: true });
      writeFileSync(join(folder, name), content, { mode: name === ".env" ? 0o600 : 0o666 });
    }
    return {
      output: `Created ${folder}. Next:\n\n  cd ${Bun.$.escape(folder)}\n  bun install\n  bun test\n  bun run dev`,
    };
  },
};
