import type { Session } from "../../http/types.ts";
import { FLASHES_KEY } from "./keys.ts";
import type { JsonSession } from "./session.ts";

/** Messages often quote users' text, and may never be shown. They must not crowd out the rest of the session. */
const MAX_QUEUE_BYTES = 1500;

/** A message left for the next page. */
export interface FlashedMessage {
  /** As given to `flash`. */
  category: string;
  /** The text to show. */
  message: string;
}

type Stored = [category: string, message: string];

/** Queues a message. When the queue is full the oldest go first, and a message too long on its own is cut short. */
export function queueFlash(session: JsonSession, message: string, category: string): void {
  const fits = (queue: Stored[]): boolean =>
    Buffer.byteLength(JSON.stringify(queue)) <= MAX_QUEUE_BYTES && session.hasRoomFor(FLASHES_KEY, queue);
  let text = message;
  for (let length = Math.min(text.length, MAX_QUEUE_BYTES); length > 0 && !fits([[category, text]]); ) {
    length = Math.floor(length * 0.8);
    text = `${message.slice(0, length).replace(/\p{Surrogate}$/u, "")}…`;
  }
  const queue: Stored[] = [...stored(session.get(FLASHES_KEY)), [category, text]];
  while (queue.length > 1 && !fits(queue)) queue.shift();
  session.set(FLASHES_KEY, queue);
}

export function takeFlashes(session: Session): FlashedMessage[] {
  return stored(session.pop(FLASHES_KEY)).map(([category, message]) => ({ category, message }));
}

function stored(value: unknown): Stored[] {
  return Array.isArray(value) ? value.filter((item): item is Stored => Array.isArray(item)) : [];
}
