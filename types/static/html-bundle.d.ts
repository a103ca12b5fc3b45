/** What `import page from "./index.html"` gives. `files` is there once `bun build` has bundled the server. */
export interface HtmlImport {
    readonly index: string;
    readonly files?: readonly {
        readonly path: string;
    }[];
}
export {};
