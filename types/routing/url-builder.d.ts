type UrlValue = string | number | bigint | boolean | Date | null | undefined;
/** Values for `urlFor`. Those that the path does not use go into the query, and `_anchor` is the fragment. */
export type UrlValues = Readonly<Record<string, UrlValue | readonly UrlValue[]>>;
export {};
