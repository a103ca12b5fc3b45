/** Where templates come from: a folder, several to search in order, or `{ "a.html": "source" }`. */
export type TemplateSource = string | readonly string[] | Readonly<Record<string, string>>;
export {};
