import type { FileHandle } from "node:fs/promises";
import type { BodyReader } from "./body-reader.ts";
import { HttpError } from "./errors.ts";
import { Form, type FormEntry } from "./form.ts";
import { checkFieldCount } from "./form-parser.ts";
import type { HeaderValue } from "./header-value.ts";
import { MultipartParser, type Piece } from "./multipart.ts";
import type { FileSpool } from "./request-content.ts";
import { TemporaryFiles } from "./temporary-files.ts";

type Bytes = Uint8Array<ArrayBuffer>;

/** No space, over a quota, and over the size that the process may give a file. */
const DISK_FULL = ["ENOSPC", "EDQUOT", "EFBIG"];

/** Reads one request's multipart form, with its files going to disk as they arrive and its text into memory. */
export class DiskSpool implements FileSpool {
  readonly maxMemoryBytes: number;
  readonly #onDiskFull: (folder: string, error: unknown) => void;
  readonly #files = new TemporaryFiles();
  #work: { reader: BodyReader; form: Promise<Form> } | undefined;
  #isClosed = false;
  #memoryBytes = 0;
  // The part that is arriving.
  #file: { path: string; handle: FileHandle } | undefined;
  #text: Bun.ArrayBufferSink | undefined;

  constructor(maxMemoryBytes: number, onDiskFull: (folder: string, error: unknown) => void) {
    this.maxMemoryBytes = maxMemoryBytes;
    this.#onDiskFull = onDiskFull;
  }

  readForm(reader: BodyReader, type: HeaderValue, maxFields: number): Promise<Form> {
    if (this.#isClosed) reader.stop();
    const form = this.#read(reader, type, maxFields)
      .finally(() => {
        reader.stop();
        return this.#file?.handle.close();
      })
      .catch((error: unknown) => this.#explain(error));
    this.#work = { reader, form };
    return form;
  }

  /** Ends any reading, and removes the files. */
  async close(): Promise<void> {
    this.#isClosed = true;
    this.#work?.reader.stop();
    await this.#work?.form.catch(() => {});
    await this.#files.removeAll();
  }

  async #read(reader: BodyReader, type: HeaderValue, maxFields: number): Promise<Form> {
    const entries: FormEntry[] = [];
    let chunk = await reader.read();
    if (chunk === undefined) return new Form(entries);
    const parser = new MultipartParser(type);
    for (let fields = 0; ; chunk = await reader.read()) {
      for (const piece of parser.split(chunk ?? new Uint8Array(), chunk === undefined)) {
        const content = piece.head.filename === undefined ? this.#addText(piece, reader) : await this.#addToFile(piece);
        if (content === undefined) continue;
        checkFieldCount(++fields, maxFields);
        this.#hold(piece.head.size, reader);
        const entry = parser.entryOf(piece.head, content);
        if (entry) entries.push(entry);
      }
      if (chunk === undefined) return new Form(entries);
    }
  }

  /** Gives the whole text with its last piece. */
  #addText({ content, isLast }: Piece, reader: BodyReader): Bytes | undefined {
    this.#hold(content.length, reader);
    const sink = this.#text ?? new Bun.ArrayBufferSink();
    sink.write(content);
    this.#text = isLast ? undefined : sink;
    return isLast ? new Uint8Array(sink.end() as ArrayBuffer) : undefined;
  }

  /** Gives the whole file with its last piece. */
  async #addToFile({ content, isLast }: Piece): Promise<Blob | undefined> {
    this.#file ??= await this.#files.create();
    const { path, handle } = this.#file;
    await handle.writeFile(content);
    if (!isLast) return undefined;
    this.#file = undefined;
    await handle.close();
    return Bun.file(path);
  }

  #hold(bytes: number, reader: BodyReader): void {
    this.#memoryBytes += bytes;
    if (this.#memoryBytes > this.maxMemoryBytes) {
      const detail = `Apart from its files, the form is larger than the limit of ${this.maxMemoryBytes} bytes. Send less.`;
      throw new HttpError(413, detail);
    }
    reader.hold(bytes, this.maxMemoryBytes);
  }

  #explain(cause: unknown): never {
    if (!DISK_FULL.includes((cause as NodeJS.ErrnoException).code ?? "")) throw cause;
    this.#onDiskFull(this.#files.folder, cause);
    throw new HttpError(507, "The server has no room for this upload. Try again later, or send less.", { cause });
  }
}
