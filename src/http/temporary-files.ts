import { rmSync } from "node:fs";
import { type FileHandle, lstat, open, readdir, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";

const PREFIX = "flasgo-upload-";
const ABANDONED_AFTER_MS = 86_400_000;

/** Those of every request, for a process that exits with requests under way. */
const existing = new Set<string>();
const sweptFolders = new Set<string>();

/** One request's files in the system's temporary folder. Only this user can read them. */
export class TemporaryFiles {
  readonly folder: string = tmpdir();
  readonly #paths: string[] = [];

  async create(): Promise<{ path: string; handle: FileHandle }> {
    if (!sweptFolders.has(this.folder)) await removeAbandoned(this.folder);
    const path = join(this.folder, PREFIX + crypto.randomUUID());
    if (existing.size === 0) process.on("exit", removeExisting);
    existing.add(path);
    this.#paths.push(path);
    return { path, handle: await open(path, "wx", 0o600) };
  }

  async removeAll(): Promise<void> {
    const remove = async (path: string): Promise<void> => {
      await rm(path, { force: true });
      existing.delete(path);
      if (existing.size === 0) process.off("exit", removeExisting);
    };
    await Promise.all(this.#paths.splice(0).map(remove));
  }
}

function removeExisting(): void {
  for (const path of existing) rmSync(path, { force: true });
}

// What a killed process left. Age is the only safe sign, as other processes may be using the folder.
async function removeAbandoned(folder: string): Promise<void> {
  sweptFolders.add(folder);
  const removeIfOld = async (name: string): Promise<void> => {
    const path = join(folder, name);
    if (Date.now() - (await lstat(path)).mtimeMs > ABANDONED_AFTER_MS) await rm(path);
  };
  const names = await readdir(folder).catch(() => []);
  await Promise.allSettled(names.filter((name) => name.startsWith(PREFIX)).map(removeIfOld));
}
