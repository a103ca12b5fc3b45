// These replies are made in memory, so the guard check can switch a cap off and reach no server.
import { expect, test } from "bun:test";
import { gzipSync } from "node:zlib";
import { download } from "../../src/security/outbound/download.ts";

const outcomeOf = (response, maxBytes) =>
  download(response, "GET", maxBytes).then(
    async (whole) => (await whole.bytes()).length,
    (error) => error.reason ?? error.code,
  );
const gzipped = (bytes) => new Response(bytes, { headers: { "content-encoding": "gzip" } });

test("reading stops at the cap", async () => {
  let chunks = 0;
  const pull = (controller) => (++chunks > 1000 ? controller.close() : controller.enqueue(new Uint8Array(100)));
  expect(await outcomeOf(new Response(new ReadableStream({ pull })), 250)).toBe("size");
  expect(chunks).toBeLessThan(10);
});

test("the cap is for the decoded body, to the byte", async () => {
  const bytes = gzipSync(Buffer.alloc(100));
  expect([await outcomeOf(gzipped(bytes), 100), await outcomeOf(gzipped(bytes), 99)]).toEqual([100, "size"]);
});

test("decoding stops at the cap", async () => {
  // Only a decoder that went on to the end would find that the end is missing.
  const bomb = gzipSync(Buffer.alloc(1_000_000)).subarray(0, -100);
  expect(await outcomeOf(gzipped(bomb), 2000)).toBe("size");
});
