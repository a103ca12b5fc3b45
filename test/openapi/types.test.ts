import { expect, test } from "bun:test";
import { join } from "node:path";

test("req.valid is inferred, and schema.response types the result", async () => {
  const fixture = join(import.meta.dir, "fixtures/typed-routes.ts");
  const { stderr, stdout, exitCode } = await Bun.$`${process.execPath} check ${fixture}`.nothrow().quiet();
  expect(`${stdout}${stderr}`).toContain("No type errors");
  expect(exitCode).toBe(0);
}, 60_000);
