import { bytesIn, type Payload } from "./payload.ts";

const MIB = 1024 * 1024;
/** How long a backlog past its limit may go without shrinking. */
const STALL_SECONDS = 5;
/** A client that reads may be this far behind, or twice the limit if that is more. */
const CEILING_BYTES = 16 * MIB;
const LONGEST_FRAME_HEAD = 10;

type AnySocket = Bun.ServerWebSocket<unknown>;

/** What waits to be written to one socket. */
export class Backlog {
  readonly ws: AnySocket;
  readonly #limit: number;
  readonly #giveUp: (bytes: number) => void;
  /** One message that is larger than the limit is not held against the client. */
  #excused = 0;
  #lastBytes = 0;
  #stalledSeconds = 0;

  constructor(ws: AnySocket, limit: number, giveUp: (bytes: number) => void) {
    this.ws = ws;
    this.#limit = limit;
    this.#giveUp = giveUp;
  }

  get isPastLimit(): boolean {
    return this.ws.getBufferedAmount() - this.#excused > this.#limit;
  }

  /** Hears of a message that could not be written at once. */
  noteQueued(bytes: number): void {
    if (isLarge(bytes, this.#limit)) this.#excused = Math.max(this.#excused, bytes + LONGEST_FRAME_HEAD);
    this.checkCeiling();
  }

  noteProgress(): void {
    this.#stalledSeconds = 0;
  }

  checkCeiling(): void {
    const bytes = this.ws.getBufferedAmount();
    if (bytes - this.#excused > Math.max(CEILING_BYTES, 2 * this.#limit)) this.#giveUp(bytes);
  }

  checkEachSecond(): void {
    const bytes = this.ws.getBufferedAmount();
    if (bytes === 0) this.#excused = 0;
    if (bytes < this.#lastBytes || bytes - this.#excused <= this.#limit) this.#stalledSeconds = 0;
    else if (++this.#stalledSeconds > STALL_SECONDS) this.#giveUp(bytes);
    this.#lastBytes = bytes;
  }
}

/** Watches the backlogs of an app's sockets. Bun does not say whose grew by a `publish`, so it has to look. */
export class Backlogs {
  readonly #limit: number;
  readonly #all = new Set<Backlog>();
  #timer: Timer | undefined;
  #publishedSinceCheck = 0;

  constructor(limit: number) {
    this.#limit = limit;
  }

  watch(ws: AnySocket, giveUp: (bytes: number) => void): Backlog {
    const backlog = new Backlog(ws, this.#limit, giveUp);
    this.#all.add(backlog);
    this.#timer ??= setInterval(() => {
      for (const each of this.#all) each.checkEachSecond();
    }, 1000).unref();
    return backlog;
  }

  forget(backlog: Backlog): void {
    if (!this.#all.delete(backlog) || this.#all.size > 0) return;
    clearInterval(this.#timer);
    this.#timer = undefined;
  }

  notePublished(topic: string, payload: Payload): void {
    const bytes = bytesIn(payload);
    if (isLarge(bytes, this.#limit)) {
      for (const backlog of this.#all) if (backlog.ws.isSubscribed(topic)) backlog.noteQueued(bytes);
    }
    this.#publishedSinceCheck += bytes + LONGEST_FRAME_HEAD;
    if (this.#publishedSinceCheck < MIB) return;
    this.#publishedSinceCheck = 0;
    for (const backlog of this.#all) backlog.checkCeiling();
  }
}

function isLarge(bytes: number, limit: number): boolean {
  return bytes + LONGEST_FRAME_HEAD > limit;
}
