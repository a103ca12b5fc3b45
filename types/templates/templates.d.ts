import { type TemplateSource } from "./loader.js";
import { type RenderOptions, type TemplateOptions } from "./options.js";
export type { RenderOptions, TemplateOptions };
/** A set of Jinja templates. Each is compiled when first used, and runs in a sandbox with autoescaping on. */
export declare class Templates {
    #private;
    constructor(source: TemplateSource, options?: TemplateOptions);
    /** Renders the template of that name, or one of its blocks: "page.html#rows". */
    render(name: string, context?: object, options?: RenderOptions): string;
    /** Renders source text, which can extend, include and import the named templates. */
    renderString(source: string, context?: object, options?: RenderOptions): string;
    /** Compiles every template, and gives how many there are and what is wrong with them. */
    check(): {
        count: number;
        errors: Error[];
    };
}
export {};
