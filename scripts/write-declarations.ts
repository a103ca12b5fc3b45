// Writes types/ and the reference from the sources. With --release, it also records today's public names as released.
import { rmSync } from "node:fs";
import { join } from "node:path";
import { buildDeclarations, CHECKOUT } from "./declarations/build.ts";
import { publicNames } from "./declarations/names.ts";
import { REFERENCE, referencePage } from "./reference/page.ts";

const files = buildDeclarations();
rmSync(join(CHECKOUT, "types"), { recursive: true, force: true });
for (const [path, text] of files) await Bun.write(join(CHECKOUT, path), text);
await Bun.write(join(CHECKOUT, REFERENCE), referencePage(files));

if (process.argv.includes("--release")) {
  const record = join(CHECKOUT, "test/package/released-names.json");
  await Bun.write(record, JSON.stringify(publicNames(files), null, 2));
  await Bun.$`bun run biome format --write ${record}`.cwd(CHECKOUT);
}
