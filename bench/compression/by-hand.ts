// The least that a peer's user would write: Bun's own calls, at the levels that flasgo-bun uses.
import { etaRenderer } from "../templates/eta.ts";
import { ETA, etaHelpers, products } from "../templates/shop.ts";

const page = etaRenderer(ETA, etaHelpers);

export function renderPage(): string {
  return page({ user: "ada", products });
}

export function compressed(text: string, accepted: string): [encoding: string, body: Uint8Array] | undefined {
  if (text.length < 1024) return undefined;
  if (accepted.includes("zstd")) return ["zstd", Bun.zstdCompressSync(text, { level: 3 })];
  return accepted.includes("gzip") ? ["gzip", Bun.gzipSync(text, { level: 6 })] : undefined;
}
