import { expect, test } from "bun:test";
import { join } from "node:path";
import { typeErrors } from "../support/typecheck.ts";

test("a limiter's answer is typed as a promise only where it is one", async () => {
  const fixture = await Bun.file(join(import.meta.dir, "fixtures/types.ts")).text();
  expect(await typeErrors({ "fixture.ts": fixture })).toBe("");
}, 60_000);
