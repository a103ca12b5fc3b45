import { type ContentLimits, checkLength, checkUnread, endedEarly, STRETCH_BYTES, tooLarge, tooSlow } from "./body.ts";
import { BodyBudget } from "./body-budget.ts";
import { Deadline } from "./deadline.ts";

type Bytes = Uint8Array<ArrayBuffer>;

const STOPPED = new Error("The body is no longer being read. Read it before the reply ends.");
const TINY_CHUNK_BYTES = 256;
const TINY_CHUNKS_A_TURN = 64;

/** One for each app. */
const budgets = new WeakMap<ContentLimits, BodyBudget>();

/** Reads a long body, or one of unknown length, chunk by chunk and within its size and time limits. */
export class BodyReader {
  readonly #source: Pick<ReadableStreamDefaultReader<Bytes>, "read" | "cancel"> | undefined;
  readonly #maxBytes: number;
  readonly #budget: BodyBudget;
  readonly #deadline: Deadline;
  #peeked: Bytes | undefined;
  #failure: Error | undefined;
  #size = 0;
  #stretchEnd = STRETCH_BYTES;
  #tinyChunks = 0;

  constructor(raw: Request, maxBytes: number, limits: ContentLimits) {
    checkUnread(raw);
    const seconds = limits.readTimeoutSeconds;
    if (!budgets.has(limits)) budgets.set(limits, new BodyBudget(limits.maxPendingBytes));
    this.#budget = budgets.get(limits) as BodyBudget;
    this.#source = raw.body?.getReader();
    this.#maxBytes = maxBytes;
    this.#deadline = new Deadline(seconds * 1000, () => this.stop(tooSlow(seconds)));
    this.#deadline.pause();
  }

  /** The next chunk, or undefined at the end. */
  async read(): Promise<Bytes | undefined> {
    const chunk = this.#peeked ?? (await this.#receive());
    this.#peeked = undefined;
    if (this.#failure) throw this.#failure;
    return chunk;
  }

  /** At least the first `size` bytes, if there are as many. They will be read again. */
  async peek(size: number): Promise<Bytes> {
    const start = await this.#gather(size, () => {});
    if (start.length > 0) this.#peeked = start;
    return start;
  }

  /** All the rest, in memory. */
  async whole(maxBytes: number): Promise<Bytes> {
    try {
      return await this.#gather(Infinity, (bytes, total) => {
        checkLength(total, maxBytes);
        this.hold(bytes, maxBytes);
      });
    } finally {
      this.stop();
    }
  }

  /** The rest, read only as fast as it is taken. */
  stream(): ReadableStream<Bytes> {
    const pull = async (controller: ReadableStreamDefaultController<Bytes>): Promise<void> => {
      const chunk = await this.read();
      if (chunk) controller.enqueue(chunk);
      else controller.close();
    };
    return new ReadableStream({ pull, cancel: () => this.stop() }, { highWaterMark: 0 });
  }

  /** Counts bytes that the caller keeps in memory, of `limit` at most, against the app's budget until `stop`. */
  hold(bytes: number, limit: number): void {
    if (!this.#failure) this.#budget.charge(this, bytes, limit);
  }

  /** Lets Bun discard the rest. A read that is under way, and any later one, throws `error`. */
  stop(error: Error = STOPPED): void {
    this.#failure ??= error;
    this.#budget.release(this);
    this.#source?.cancel().catch(() => {});
  }

  // One buffer, since each chunk that is kept costs far more than its bytes.
  async #gather(enough: number, onChunk: (bytes: number, total: number) => void): Promise<Bytes> {
    const sink = new Bun.ArrayBufferSink();
    sink.start({ asUint8Array: true });
    try {
      for (let total = 0; total < enough; ) {
        const chunk = await this.read();
        if (!chunk) break;
        total += chunk.length;
        onChunk(chunk.length, total);
        sink.write(chunk);
      }
      return sink.end() as Bytes;
    } catch (error) {
      // Frees it now. The collector could be hundreds of bodies late.
      (sink.end() as Bytes).buffer.transfer(0);
      throw error;
    }
  }

  // The clock runs only here, so a handler that reads slowly is not blamed on the client.
  async #receive(): Promise<Bytes | undefined> {
    // Bun hands a waiting reader each chunk by itself, and joins those that arrive while nobody waits.
    if (this.#tinyChunks === TINY_CHUNKS_A_TURN) {
      this.#tinyChunks = 0;
      await new Promise(setImmediate);
    }
    this.#deadline.resume();
    try {
      const chunk = (await this.#source?.read())?.value;
      if (chunk) this.#count(chunk.length);
      return chunk;
    } catch (cause) {
      this.stop(endedEarly(cause));
      return undefined;
    } finally {
      this.#deadline.pause();
    }
  }

  #count(bytes: number): void {
    this.#size += bytes;
    if (bytes < TINY_CHUNK_BYTES) this.#tinyChunks++;
    if (this.#size > this.#maxBytes) this.stop(tooLarge(this.#maxBytes));
    if (this.#size < this.#stretchEnd) return;
    this.#stretchEnd = this.#size + STRETCH_BYTES;
    this.#deadline.restart();
    this.#budget.noteProgress(this);
  }
}
