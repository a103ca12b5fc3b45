import { readFileSync } from "node:fs";
import { median } from "../support/report.ts";

/** What one worker held at one time. */
export interface Held {
  readonly at: number;
  readonly pid: number;
  readonly objects: number;
  readonly megabytes: number;
}

/** Without the shared memory and Bun's own code, which have a fixed size and count as each page is first touched. */
export function ownMegabytes(pid: number = process.pid): number {
  return (Number(/RssAnon:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, "utf8"))?.[1]) * 1024) / 1e6;
}

/** For each fifth of the run, the median of the worker that held most. */
export function heldByFifth(notes: Held[], what: "objects" | "megabytes", startedAt: number, ms: number): number[] {
  return [0, 1, 2, 3, 4].map((fifth) => {
    const within = notes.filter(({ at }) => Math.floor((5 * (at - startedAt)) / ms) === fifth);
    const workers = [...Map.groupBy(within, ({ pid }) => pid).values()];
    return Math.max(...workers.map((own) => median(own.map((note) => note[what]))));
  });
}
