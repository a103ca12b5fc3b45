import { setDefaultTimeout, test } from "bun:test";
import { lacks, tempFolder } from "../support/tools.ts";
import { expectToTypeCheck, link, page, replay, startAsTold, writeFiles } from "./reader.ts";

setDefaultTimeout(60_000);

test.skipIf(lacks("curl")).each([
  ["the first app", ""],
  ["the app that mounts Hono", "Moving over a route at a time"],
])("%s answers curl as shown", async (_, heading) => {
  const text = page("coming-from-hono.md", heading);
  const folder = tempFolder();
  link(["flasgo-bun", "zod", "hono"], folder);
  await writeFiles(text, folder);
  await expectToTypeCheck(folder);
  await replay(text, await startAsTold(text, folder).url(), folder);
});
