// Preloaded into the soak's server. Each worker notes what it still holds after a full collection.
import { heapStats } from "bun:jsc";
import { appendFileSync } from "node:fs";
import { assignment } from "../../src/workers/assignment.ts";
import { type Held, ownMegabytes } from "./memory.ts";

function note(): void {
  Bun.gc(true);
  const held: Held = { at: Date.now(), pid: process.pid, objects: heapStats().objectCount, megabytes: ownMegabytes() };
  appendFileSync(Bun.env.SOAK_NOTES as string, `${JSON.stringify(held)}\n`);
}

if (assignment()) setInterval(note, Number(Bun.env.SOAK_NOTE_MS)).unref();
