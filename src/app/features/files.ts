import { missingFile } from "../../http/errors.ts";
import { rejectUnknownOptions } from "../../support/suggest.ts";
import { currentRequest } from "../request/context.ts";
import type { GroupOptions } from "../routes/options.ts";
import type { Site } from "../site.ts";

const loadFiles = (): typeof import("../../static/index.ts") => require("../../static/index.ts");

/** How a folder of static files is served. */
export interface StaticOptions extends Pick<GroupOptions, "name" | "cors" | "rateLimit"> {
  /** Defaults to `/static`. */
  urlPath?: string;
  /** Seconds for which anyone may cache the files. Defaults to 3600, and to 0 under `DEBUG`. */
  cacheMaxAge?: number;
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
export function addStaticRoute({ table, settings, root }: Site, folder: string, options: StaticOptions): void {
  rejectUnknownOptions(options, ["urlPath", "cacheMaxAge", "name", "cors", "rateLimit"], "configureStatic");
  const { urlPath = "/static", cacheMaxAge = settings.DEBUG ? 0 : 3600, ...routeOptions } = options;
  const { PublicFolder, fileReply } = loadFiles();
  const files = new PublicFolder(folder, root);
  const presentation = { cacheControl: cacheControl("public", cacheMaxAge) };
  const name = options.name ?? (table.hasName("static") ? undefined : "static");
  table.add("static", ["GET"], `${urlPath.replace(/\/$/, "")}/<path:filename>`, { ...routeOptions, name }, (req) => {
    const file = files.find(String(req.params.filename)) ?? notFound();
    return fileReply(req, file, presentation);
  });
}

/** A response with a file, with validators, 304s and ranges. A missing file is a 404. */
export function sendFile(path: string, options: SendFileOptions = {}): Response {
  rejectUnknownOptions(options, ["root", "download", "contentType", "cacheMaxAge", "public"], "sendFile");
  const req = currentRequest("sendFile()");
  const { download, contentType, cacheMaxAge = 0 } = options;
  // An absolute path is trusted, so it must not be one that the client wrote.
  const isClients = [...Object.values(req.params), ...req.query.values()].includes(path);
  const { findSentFile, fileReply } = loadFiles();
  const file = findSentFile(path, options.root ?? (isClients ? "." : undefined), req.site.root) ?? notFound();
  const visibility = options.public ? "public" : "private";
  return req.toResponse(
    fileReply(req, file, { cacheControl: cacheControl(visibility, cacheMaxAge), contentType, download }),
  );
}

function cacheControl(visibility: "public" | "private", maxAge: number): string {
  if (Number.isSafeInteger(maxAge) && maxAge >= 0) return `${visibility}, max-age=${maxAge}`;
  throw new TypeError(`cacheMaxAge must be a whole number of seconds, not ${Bun.inspect(maxAge)}.`);
}

function notFound(): never {
  throw missingFile();
}
