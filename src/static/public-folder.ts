import { readFileSync } from "node:fs";
import { findFolder } from "../support/folders.ts";
import { type FoundFile, findFile, findPublicFile } from "./lookup.ts";

const MAX_KEPT_BYTES = 32 * 1024;
const MAX_KEPT_FILES = 256;
/** A file written this recently could change again without its timestamp doing so. */
const SETTLING_MS = 2000;

/** A static folder. Small files are kept in memory, and one `stat` shows that each is still the same file. */
export class PublicFolder {
  readonly #path: string;
  readonly #kept = new Map<string, FoundFile>();

  constructor(folder: string, appRoot: string) {
    this.#path = findFolder(folder, appRoot, "static");
  }

  find(name: string): FoundFile | undefined {
    const kept = this.#kept.get(name);
    if (kept && isSameFile(kept, findFile(`${this.#path}/${name}`))) return kept;
    this.#kept.delete(name);

    const file = findPublicFile(this.#path, name);
    const isWorthKeeping = file && file.size <= MAX_KEPT_BYTES && Date.now() - file.changedMs > SETTLING_MS;
    if (!isWorthKeeping || this.#kept.size >= MAX_KEPT_FILES) return file;
    const loaded = { ...file, content: readFileSync(file.path) };
    this.#kept.set(name, loaded);
    return loaded;
  }
}

function isSameFile(before: FoundFile, now: FoundFile | undefined): boolean {
  return now?.inode === before.inode && now.changedMs === before.changedMs && now.size === before.size;
}
