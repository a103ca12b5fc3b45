import { z } from "zod";

export type Work = "json" | "limited" | "page" | "validated" | "form" | "static";

/** Which work this server process is to do. */
export const work = process.argv[2] as Work;

export const SECRET = "a-key-for-the-benchmark-and-nothing-else";
/** High enough that no request is refused. */
export const LIMIT = 100_000_000;
export const STATIC_FOLDER = `${import.meta.dir}/../../examples/notes/static`;
export const OTHER_RESOURCES = Array.from({ length: 100 }, (_, index) => `resource${index}`);

export const SECURITY_HEADERS = {
  "cache-control": "no-store",
  "x-content-type-options": "nosniff",
  "x-frame-options": "DENY",
  "referrer-policy": "strict-origin-when-cross-origin",
  "x-xss-protection": "0",
  "permissions-policy": "camera=(), microphone=(), geolocation=()",
  "strict-transport-security": "max-age=63072000; includeSubDomains",
  "content-security-policy": "default-src 'self'; base-uri 'self'; object-src 'none'; frame-ancestors 'none'",
};

export const Order = z.object({
  sku: z.string().min(1),
  quantity: z.number().int().positive(),
  tags: z.array(z.string()).max(10),
});

export function setQuota(set: (name: string, value: string) => void, remaining: number, resetMs: number): void {
  const [limit, left, reset] = [String(LIMIT), String(remaining), String(Math.ceil(resetMs / 1000))];
  set("ratelimit-limit", limit);
  set("ratelimit-remaining", left);
  set("ratelimit-reset", reset);
  set("x-ratelimit-limit", limit);
  set("x-ratelimit-remaining", left);
  set("x-ratelimit-reset", reset);
}

export const ADDRESS = { hostname: "127.0.0.1", port: 0 };
