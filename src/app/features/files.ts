import { missingFile } from "../../http/errors.ts";
import { once } from "../../support/once.ts";
import { rejectUnknownOptions } from "../../support/suggest.ts";
import { currentRequest, type RequestContext } from "../request/context.ts";
import { addFileRoute, pathIn } from "../routes/file-routes.ts";
import type { GroupOptions } from "../routes/options.ts";
import type { Site } from "../site.ts";

const loadFiles = once((): typeof import("../../static/index.ts") => require("../../static/index.ts"));

/** How a folder of static files is served. */
export interface StaticOptions extends Pick<GroupOptions, "name" | "cors" | "rateLimit"> {
  /** Defaults to `/static`. */
  urlPath?: string;
  /** Seconds for which anyone may cache the files. Defaults to 3600, and to 0 under `DEBUG`. */
  cacheMaxAge?: number;
  /** Answers a folder's URL with its `index.html`. */
  index?: boolean;
}

/** How `sendFile` finds and presents a file. */
export interface SendFileOptions {
  /** The folder that the path must stay inside, with no dotfiles. Defaults to the app's root for a relative path. */
  root?: string;
  /** Offers the file as a download: under its own name, or under this one. */
  download?: boolean | string;
  /** Defaults to the type of the file's extension. */
  contentType?: string;
  /** Seconds for which the browser may use its copy without asking. Defaults to 0. */
  cacheMaxAge?: number;
  /** Lets shared caches keep the file too. */
  public?: boolean;
}

/** Registers the route for a folder of public files. The first one is named `static`. */
export function addStaticRoute(
  { table, settings, root, compresses }: Site,
  folder: string,
  options: StaticOptions,
): void {
  rejectUnknownOptions(options, ["urlPath", "cacheMaxAge", "index", "name", "cors", "rateLimit"], "configureStatic");
  const { urlPath = "/static", cacheMaxAge = settings.DEBUG ? 0 : 3600, index = false, ...routeOptions } = options;
  if (typeof index !== "boolean") throw new TypeError("index of configureStatic must be true or false.");
  const { FileServer, PublicFolder } = loadFiles();
  const files = new FileServer(new PublicFolder(folder, root, "static"), { hasIndex: index, compresses });
  const presentation = { cacheControl: cacheControl("public", cacheMaxAge) };
  const name = options.name ?? (table.hasName("static") ? undefined : "static");
  addFileRoute(table, urlPath, { ...routeOptions, name }, files, (req) => {
    const found = files.find(pathIn(req.params));
    return found && files.send(req, found, presentation);
  });
}

/** A response with a file, with validators, 304s and ranges. A missing file is a 404. */
export function sendFile(path: string, options: SendFileOptions = {}): Response {
  rejectUnknownOptions(options, ["root", "download", "contentType", "cacheMaxAge", "public"], "sendFile");
  const req = currentRequest("sendFile()");
  const { download, contentType, cacheMaxAge = 0 } = options;
  const { findSentFile, fileReply, sandboxIfActive, sentType } = loadFiles();
  const file = isSteeredAstray(req, path) ? undefined : findSentFile(path, options.root, req.site.root);
  if (file === undefined) throw missingFile();
  const visibility = options.public ? "public" : "private";
  const presentation = { cacheControl: cacheControl(visibility, cacheMaxAge), contentType, download };
  const response = req.toResponse(fileReply(req, file, presentation));
  sandboxIfActive(response.headers, sentType(file, presentation));
  return response;
}

// A path of the app's own is trusted, so it must not be one that the client has steered.
function isSteeredAstray(req: RequestContext, path: string): boolean {
  const { leadsAstray } = loadFiles();
  const { root } = req.site;
  return (
    Object.values(req.params).some((value) => leadsAstray(String(value), path, true, root)) ||
    new URLSearchParams(req.search).values().some((value) => leadsAstray(value, path, req.isQueryRead, root))
  );
}

function cacheControl(visibility: "public" | "private", maxAge: number): string {
  if (Number.isSafeInteger(maxAge) && maxAge >= 0) return `${visibility}, max-age=${maxAge}`;
  throw new TypeError(`cacheMaxAge must be a whole number of seconds, not ${Bun.inspect(maxAge)}.`);
}
