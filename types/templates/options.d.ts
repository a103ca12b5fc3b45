/** How templates are read, and what they can use. */
export interface TemplateOptions {
    /** Values and functions that every template sees, imported ones too. */
    globals?: object;
    /** Each gets the value, then the arguments, then any keyword arguments as one object. */
    filters?: Readonly<Record<string, (...args: never[]) => unknown>>;
    /** For `value is name`. They are called as filters are. */
    tests?: Readonly<Record<string, (...args: never[]) => unknown>>;
    /** With "lenient", an undefined value is false, empty and prints as nothing, as in Flask. Defaults to "strict". */
    undefined?: "strict" | "lenient";
    /** Templates whose names have one of these endings, such as ".txt", are not escaped. */
    plainText?: readonly string[];
    /** Makes data of a plain object's own keys that start with an underscore. */
    underscoreKeys?: boolean;
    /** A folder of gettext catalogs, such as `de/LC_MESSAGES/messages.po`. */
    translations?: string;
    /** The language that the templates are written in. Defaults to "en". */
    sourceLocale?: string;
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
/** What can differ from one render to the next. */
export interface RenderOptions {
    /** The language to translate into, such as "de" or "pt-BR". */
    locale?: string;
}
export {};
