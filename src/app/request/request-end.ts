import type { RequestContext } from "./context.ts";
import { onReplyEnd } from "./reply-end.ts";
import { Slot } from "./slot.ts";

/** A handler that runs on after its time limit has answered for it. */
export const OVERRUN = new Slot<Promise<unknown>>();

/**
 * Like `onReplyEnd`, but once the client has left it does not wait for the handler, which may never end.
 * `hasLeft` says that the client went first.
 */
export function onRequestEnd(req: RequestContext, listener: (hasLeft: boolean) => void): void {
  let hasEnded = false;
  const end = (hasLeft: boolean): void => {
    if (hasEnded) return;
    hasEnded = true;
    listener(hasLeft);
  };
  // The client may have left during an earlier step, such as the session's read.
  if (req.raw.signal.aborted) end(true);
  req.raw.signal.addEventListener("abort", () => end(true));
  onReplyEnd(req, () => end(false));
}
