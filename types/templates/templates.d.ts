import { type TemplateSource } from "./loader.js";
/** How templates are read, and what they can use. */
export interface TemplateOptions {
    /** Values and functions that every template sees, imported ones too. */
    globals?: object;
    /** Each gets the value, then the arguments, then any keyword arguments as one object. */
    filters?: Readonly<Record<string, (...args: never[]) => unknown>>;
    /** For `value is name`. They are called as filters are. */
    tests?: Readonly<Record<string, (...args: never[]) => unknown>>;
    /** Drops the first newline after a tag. */
    trimBlocks?: boolean;
    /** Drops the indentation before a tag. */
    lstripBlocks?: boolean;
    /** Keeps the newline at the end of a template. */
    keepTrailingNewline?: boolean;
    /** Looks for edits at every render. Otherwise each template is read once. */
    reload?: boolean;
    /** Defaults to 256 KiB. */
    maxTemplateBytes?: number;
}
/** A set of Jinja templates. Each is compiled when first used, and runs in a sandbox with autoescaping on. */
export declare class Templates {
    #private;
    constructor(source: TemplateSource, options?: TemplateOptions);
    /** Renders the template of that name. */
    render(name: string, context?: object): string;
    /** Renders source text, which can extend, include and import the named templates. */
    renderString(source: string, context?: object): string;
    /** Compiles every template, and gives how many there are and what is wrong with them. */
    check(): {
        count: number;
        errors: Error[];
    };
}
export {};
