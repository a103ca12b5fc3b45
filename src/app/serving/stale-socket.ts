import { lstatSync, rmSync } from "node:fs";
import { connect } from "node:net";

/** Removes the file of a Unix socket that nothing listens on. A process that was killed leaves one behind. */
export async function removeStaleSocket(path: string): Promise<void> {
  if (!lstatSync(path, { throwIfNoEntry: false })?.isSocket()) return;
  const probe = connect(path);
  const isStale = await new Promise<boolean>((resolve) => {
    probe.once("connect", () => resolve(false));
    probe.once("error", ({ code }: NodeJS.ErrnoException) => resolve(code === "ECONNREFUSED"));
  });
  probe.destroy();
  if (isStale) rmSync(path, { force: true });
}
