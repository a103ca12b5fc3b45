import { readFileSync, writeFileSync } from "node:fs";
import { residentMegabytes, startServer } from "../support/server.ts";

/** A process's highest resident memory, in megabytes. */
export function peakOf(pid: number): number {
  return (Number(/VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, "utf8"))?.[1]) * 1024) / 1e6;
}

/** Runs `work` against a new server. Gives the server's resident memory before it, and its peak, in megabytes. */
export async function watchServer<T>(
  work: (url: string) => Promise<T>,
  env: Record<string, string> = {},
): Promise<{ result: T; idle: number; peak: number }> {
  const { url, child, stop } = await startServer([process.execPath, `${import.meta.dir}/server.ts`], env);
  try {
    await fetch(`${url}/live`);
    writeFileSync(`/proc/${child.pid}/clear_refs`, "5");
    const idle = residentMegabytes(child.pid);
    return { result: await work(url), idle, peak: peakOf(child.pid) };
  } finally {
    await stop();
  }
}
