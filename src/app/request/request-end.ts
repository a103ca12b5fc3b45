import type { RequestContext } from "./context.ts";
import { onReplyEnd } from "./reply-end.ts";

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
  req.raw.signal.addEventListener("abort", () => end(true));
  onReplyEnd(req, () => end(false));
}
