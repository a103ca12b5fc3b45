// The least that a peer's user would write: Bun's own calls, at the levels that flasgo-bun uses.
import { Eta } from "eta";
import { ETA_PAGE, rows } from "../http/fixtures.ts";

const eta = new Eta();
const page = eta.compile(ETA_PAGE);

export function renderPage(): string {
  return eta.render(page, { user: "ada", rows });
}

export function compressed(text: string, accepted: string): [encoding: string, body: Uint8Array] | undefined {
  if (text.length < 1024) return undefined;
  if (accepted.includes("zstd")) return ["zstd", Bun.zstdCompressSync(text, { level: 3 })];
  return accepted.includes("gzip") ? ["gzip", Bun.gzipSync(text, { level: 6 })] : undefined;
}
