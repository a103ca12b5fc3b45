import { TemplateError, type TemplateOptions, Templates } from "flasgo-bun/templates";

export function render(source: string, context: object = {}, options: TemplateOptions = {}): string {
  return new Templates({}, options).renderString(source, context);
}

/** The `TemplateError` that `work` throws. */
export function failureOf(work: () => unknown): TemplateError {
  let result: unknown;
  try {
    result = work();
  } catch (error) {
    if (error instanceof TemplateError) return error;
    throw error;
  }
  throw new Error(`Expected a TemplateError, but got ${Bun.inspect(result).slice(0, 200)}`);
}
