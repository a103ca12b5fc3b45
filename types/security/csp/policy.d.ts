/** Where a directive that a policy lacks takes its sources from. */
declare const FALLBACKS: {
    readonly "child-src": "default-src";
    readonly "connect-src": "default-src";
    readonly "font-src": "default-src";
    readonly "frame-src": "child-src";
    readonly "img-src": "default-src";
    readonly "manifest-src": "default-src";
    readonly "media-src": "default-src";
    readonly "object-src": "default-src";
    readonly "script-src": "default-src";
    readonly "script-src-attr": "script-src";
    readonly "script-src-elem": "script-src";
    readonly "style-src": "default-src";
    readonly "style-src-attr": "style-src";
    readonly "style-src-elem": "style-src";
    readonly "worker-src": "script-src";
};
declare const STANDALONE: readonly ["default-src", "base-uri", "form-action", "frame-ancestors", "report-to", "report-uri", "require-trusted-types-for", "sandbox", "trusted-types", "upgrade-insecure-requests"];
/** A directive of the content security policy. */
export type CspDirective = keyof typeof FALLBACKS | (typeof STANDALONE)[number];
export {};
