import { type CspDirective } from "./policy.js";
/** Sources to add to the content security policy, by directive: `{ "script-src": ["https://cdn.example"] }`. */
export type CspSources = {
    readonly [Name in CspDirective]?: readonly string[];
};
export {};
