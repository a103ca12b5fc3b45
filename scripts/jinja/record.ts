// Rewrites the expected output in test/templates/recorded with what Python's jinja2 renders. Run it after adding a case.

import { readdirSync } from "node:fs";
import { askJinja } from "./oracle.ts";

const folder = `${import.meta.dir}/../../test/templates/recorded`;
const context = await Bun.file(`${folder}/context.json`).json();
const templates: Record<string, string> = {};
for (const name of new Bun.Glob("**").scanSync(`${folder}/site`)) {
  templates[name] = await Bun.file(`${folder}/site/${name}`).text();
}

for (const page of readdirSync(`${folder}/site/pages`)) {
  const [outcome] = askJinja([{ templates: { ...templates, main: templates[`pages/${page}`] as string }, context }]);
  if (outcome?.output === undefined) throw new Error(`Jinja cannot render ${page}: ${outcome?.error}`);
  await Bun.write(`${folder}/expected/${page}`, outcome.output);
}

const sources = Object.keys(await Bun.file(`${folder}/snippets.json`).json());
const outcomes = askJinja(sources.map((main) => ({ templates: { ...templates, main }, context })));
const snippets = Object.fromEntries(sources.map((source, index) => [source, outcomes[index]?.output ?? null]));
await Bun.write(`${folder}/snippets.json`, `${JSON.stringify(snippets, null, 2)}\n`);
