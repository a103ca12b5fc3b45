import { type TemplateOptions } from "../../../templates/index.js";
import type { LocaleChooser } from "./locale.js";
/** The options of `configureTemplates`. */
export interface AppTemplateOptions extends TemplateOptions {
    /** Picks a request's language. Where it gives none that has a catalog, `Accept-Language` decides. */
    locale?: LocaleChooser;
}
export {};
