import type { TemplateOptions } from "../../src/templates/index.ts";

/** The template to render is named "main". */
export interface Case {
  templates: Record<string, string>;
  context: object;
  options?: TemplateOptions;
}

export interface Outcome {
  output?: string;
  error?: string;
}

/** Renders each case with Python's jinja2. */
export function askJinja(cases: readonly Case[]): Outcome[] {
  const command = [Bun.env.PYTHON ?? "/usr/bin/python3", `${import.meta.dir}/oracle.py`];
  const { stdout, success } = Bun.spawnSync(command, { stdin: Buffer.from(JSON.stringify(cases)), stderr: "inherit" });
  if (!success) throw new Error("Python failed. Install python3-jinja2, or set PYTHON to a Python that has jinja2.");
  return JSON.parse(stdout.toString());
}
