import { findFolder } from "../../../support/folders.ts";
import { type TemplateOptions, type TemplateSource, Templates } from "../../../templates/index.ts";
import { Layers } from "../../../templates/runtime/layers.ts";
import type { Site } from "../../site.ts";
import { flaskGlobals } from "./globals.ts";

/** The engine as an app uses it: with folders found from its root, Flask's globals, and reloading under `DEBUG`. */
export function templatesFor(site: Site, source: TemplateSource, options: TemplateOptions): Templates {
  const isFolders = typeof source === "string" || Array.isArray(source);
  const located = isFolders ? [source].flat().map((folder) => findFolder(folder, site.root, "template")) : source;
  return new Templates(located, {
    ...options,
    reload: options.reload ?? site.settings.DEBUG,
    globals: new Layers([options.globals ?? {}, flaskGlobals(site)]),
  });
}
