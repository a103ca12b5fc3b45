// The expected output is Python Jinja's own, written by scripts/jinja/record.ts. For a snippet, null is an error.

import { describe, expect, test } from "bun:test";
import { readdirSync, readFileSync } from "node:fs";
import { TemplateError, Templates } from "flasgo-bun/templates";
import context from "./recorded/context.json";
import snippets from "./recorded/snippets.json";

const folder = `${import.meta.dir}/recorded`;
const templates = new Templates(`${folder}/site`);

describe("as Jinja renders it", () => {
  test.each(readdirSync(`${folder}/site/pages`))("%s", (page) => {
    expect(templates.render(`pages/${page}`, context)).toBe(readFileSync(`${folder}/expected/${page}`, "utf8"));
  });

  for (const [source, output] of Object.entries(snippets)) {
    test(source, () => {
      if (output === null) expect(() => templates.renderString(source, context)).toThrow(TemplateError);
      else expect(templates.renderString(source, context)).toBe(output);
    });
  }
});
