import { statSync } from "node:fs";
import { basename, isAbsolute } from "node:path";
import { findFolder, resolveInside } from "../support/folders.ts";

/** A regular file, as found on disk or among a binary's assets. */
export interface FoundFile {
  readonly path: string;
  readonly size: number;
  /** 0 for an embedded asset. */
  readonly modifiedMs: number;
  /** Unlike `modifiedMs`, no program can set it back. */
  readonly changedMs: number;
  readonly inode: number;
  /** Set where the file is held in memory. */
  readonly content?: Uint8Array;
}

// A name that starts with a dot covers dotfiles and `..`. The rest are other spellings of a path on some system.
const UNSAFE_NAME = /(?:^|\/)[./]|[\\\0]|[/. ]$/;

/** A file by a name that a client chose: never hidden, and never outside `folder`, by symlink either. */
export function findPublicFile(folder: string, name: string): FoundFile | undefined {
  if (UNSAFE_NAME.test(name)) return undefined;
  const path = resolveInside(folder, name);
  if (path === undefined || /[\\/]\./.test(path.slice(folder.length))) return undefined;
  return findFile(path);
}

/** The file for `sendFile`: inside `folder` if there is one, else inside the app's root, unless `path` is absolute. */
export function findSentFile(path: string, folder: string | undefined, appRoot: string): FoundFile | undefined {
  if (folder !== undefined) return findPublicFile(findFolder(folder, appRoot, "sendFile"), path);
  if (!isAbsolute(path)) return findPublicFile(findFolder(".", appRoot, "app"), path.replace(/^\.\//, ""));
  // Appending a client's name to a folder is too natural a mistake to leave open.
  return path.split(/[\\/]/).includes("..") || basename(path).startsWith(".") ? undefined : findFile(path);
}

export function findFile(path: string): FoundFile | undefined {
  try {
    const stats = statSync(path);
    const { size, mtimeMs: modifiedMs, ctimeMs: changedMs, ino: inode } = stats;
    return stats.isFile() ? { path, size, modifiedMs, changedMs, inode } : undefined;
  } catch {
    return undefined;
  }
}
