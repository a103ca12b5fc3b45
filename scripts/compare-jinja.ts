// Renders generated templates here and with Python's jinja2, and prints those that come out differently.
// Usage: bun scripts/compare-jinja.ts [COUNT] [FIRST_SEED]. Set PYTHON to a Python that has jinja2.

import { TemplateError, Templates } from "../src/templates/index.ts";
import { generateCase } from "./jinja/generate.ts";
import { askJinja, type Case, type Outcome } from "./jinja/oracle.ts";

const BATCH = 1000;
const MAX_SHOWN = 20;

function ours({ templates, context, options }: Case): Outcome {
  try {
    return { output: new Templates(templates, options).render("main", structuredClone(context)) };
  } catch (error) {
    if (error instanceof TemplateError) return { error: error.message.split("\n")[0] };
    throw error;
  }
}

const [count = 10_000, firstSeed = 0] = process.argv.slice(2).map(Number);
const differences: { seed: number; source: string; here: Outcome; jinja: Outcome }[] = [];
let rendered = 0;
for (let done = 0; done < count; done += BATCH) {
  const seeds = Array.from({ length: Math.min(BATCH, count - done) }, (_, index) => firstSeed + done + index);
  const cases = seeds.map(generateCase);
  for (const [index, jinja] of askJinja(cases).entries()) {
    const one = cases[index] as Case;
    const here = ours(one);
    if (jinja.output !== undefined) rendered++;
    if (here.output === jinja.output) continue;
    differences.push({ seed: seeds[index] as number, source: one.templates.main as string, here, jinja });
  }
}

for (const { seed, source, here, jinja } of differences
  .sort((a, b) => a.source.length - b.source.length)
  .slice(0, MAX_SHOWN)) {
  console.log(
    `seed ${seed}: ${JSON.stringify(source)}\n  here:  ${JSON.stringify(here)}\n  jinja: ${JSON.stringify(jinja)}`,
  );
}
console.log(`${count} templates, of which Jinja rendered ${rendered}: ${differences.length} differ`);
process.exit(differences.length > 0 ? 1 : 0);
