export { Markup } from "../http/markup.js";
export { TemplateError, TemplateNotFound, TemplateSecurityError, TemplateSyntaxError, UndefinedError } from "./errors.js";
export type { TemplateSource } from "./loader.js";
export { type RenderOptions, type TemplateOptions, Templates } from "./templates.js";
export {};
