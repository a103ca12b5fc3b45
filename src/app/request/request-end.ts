import type { RequestContext } from "./context.ts";
import { onReplyEnd } from "./reply-end.ts";

/** Like `onReplyEnd`, but once the client has left it does not wait for the handler, which may never end. */
export function onRequestEnd(req: RequestContext, listener: () => void): void {
  const { signal } = req.raw;
  let hasEnded = false;
  const end = (): void => {
    if (hasEnded) return;
    hasEnded = true;
    listener();
  };
  signal.addEventListener("abort", end);
  onReplyEnd(req, end);
}
