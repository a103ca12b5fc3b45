import type { Transform } from "node:stream";
import { flushingCompressor } from "./codecs.ts";
import type { Encoding } from "./negotiation.ts";

const BATCH_BYTES = 64 * 1024;

type Chunk = Uint8Array | string;

/** Compresses a body as it is made. What the source has ready goes out at once, and never waits for more. */
export function compressStream(body: ReadableStream<Chunk>, encoding: Encoding): ReadableStream<Uint8Array> {
  const reader = body.getReader();
  let compressor: Transform | undefined;
  let reading: ReturnType<typeof reader.read> | undefined;
  let isCancelled = false;

  // A flush for each row of an export would undo most of the gain, so chunks of one turn of the event loop share one.
  const nextBatch = async (): Promise<Uint8Array | undefined> => {
    let read: Awaited<typeof reading> = await (reading ?? reader.read());
    if (read.done) return undefined;
    const turnEnded = new Promise<undefined>((resolve) => setImmediate(resolve, undefined));
    const batch = new Bun.ArrayBufferSink();
    for (let size = 0; read && !read.done; ) {
      size += batch.write(read.value);
      reading = size < BATCH_BYTES ? reader.read() : undefined;
      // An error stays in `reading`, and is thrown after this batch has gone out.
      read = reading && (await Promise.race([reading, turnEnded]).catch(() => undefined));
    }
    return new Uint8Array(batch.end() as ArrayBuffer);
  };

  const pull = async (controller: ReadableStreamDefaultController<Uint8Array>): Promise<void> => {
    try {
      let batch = await nextBatch();
      while (batch?.length === 0) batch = await nextBatch();
      if (isCancelled) return;
      compressor ??= flushingCompressor(encoding).on("data", (bytes) => isCancelled || controller.enqueue(bytes));
      await feed(compressor, batch);
      if (!batch && !isCancelled) controller.close();
    } catch (error) {
      compressor?.destroy();
      reader.cancel(error).catch(() => {});
      throw error;
    }
  };

  const cancel = (reason: unknown): Promise<void> => {
    isCancelled = true;
    compressor?.destroy();
    return reader.cancel(reason);
  };
  return new ReadableStream({ pull, cancel }, { highWaterMark: 0 });
}

/** Resolves once the compressor has given out all that `batch` makes. With none, it ends the body. */
function feed(compressor: Transform, batch: Uint8Array | undefined): Promise<void> {
  return new Promise((resolve, reject) => {
    compressor.removeAllListeners("error").once("error", reject);
    if (batch) compressor.write(batch, () => resolve());
    else compressor.once("close", resolve).end();
  });
}
