import { andThen, type MaybePromise } from "../support/maybe-promise.ts";
import type { CompressedFiles } from "./compressed-files.ts";
import { type FileReply, fileReply, type Presentation } from "./file-reply.ts";
import type { FileSource, NamedFile } from "./lookup.ts";

const loadCompressedFiles = (): typeof import("./compressed-files.ts") => require("./compressed-files.ts");

export const INDEX = "index.html";

/** Finds and sends the files under one URL prefix. */
export class FileServer {
  readonly hasIndex: boolean;
  readonly #source: FileSource;
  readonly #compressed: CompressedFiles | undefined;

  constructor(source: FileSource, { hasIndex, compresses }: { hasIndex: boolean; compresses: boolean }) {
    this.hasIndex = hasIndex;
    this.#source = source;
    this.#compressed = compresses ? new (loadCompressedFiles().CompressedFiles)(source) : undefined;
  }

  /** `path` is what follows the prefix. */
  find(path: string): NamedFile | undefined {
    const name = this.hasIndex && (path === "" || path.endsWith("/")) ? path + INDEX : path;
    const file = this.#source.find(name);
    return file && { name, file };
  }

  send(
    req: Pick<Request, "method" | "headers">,
    found: NamedFile,
    presentation: Presentation,
  ): MaybePromise<FileReply> {
    if (!this.#compressed?.suits(found)) return fileReply(req, found.file, presentation);
    const vary = presentation.vary ? `${presentation.vary}, Accept-Encoding` : "Accept-Encoding";
    return andThen(this.#compressed.variantFor(req.headers, found), (variant) =>
      fileReply(req, found.file, { ...presentation, vary }, variant),
    );
  }
}
