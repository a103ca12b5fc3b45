/** HTML that is known to be safe. Templates do not escape it, and a handler that returns it sends `text/html`. */
export declare class Markup {
    #private;
    /** Never pass users' text: use `Markup.escape` for that. */
    constructor(html: string);
    /** Makes text safe. `Markup` is returned as it is. */
    static escape(value: unknown): Markup;
    toString(): string;
    toJSON(): string;
}
export {};
