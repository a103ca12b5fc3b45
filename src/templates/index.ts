export { Markup } from "../http/markup.ts";
export {
  TemplateError,
  TemplateNotFound,
  TemplateSecurityError,
  TemplateSyntaxError,
  UndefinedError,
} from "./errors.ts";
export type { TemplateSource } from "./loader.ts";
export { type RenderOptions, type TemplateOptions, Templates } from "./templates.ts";
