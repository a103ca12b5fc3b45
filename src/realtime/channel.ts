/** Why the server ends a channel: it is shutting down, or the channel's user has been logged out. */
export type Ending = "shutdown" | "logout";

/** What a WebSocket or an event stream needs from its app to go on after its response. */
export interface ChannelContext {
  /** Lets the app `end` the channel, until the function that it gives is called. */
  hold(end: (why: Ending) => void): () => void;
  /** Runs the app's code within the request that opened the channel. */
  within<T>(work: () => T): T;
  /** Makes shutdown wait for `work`, which must not reject. */
  track(work: Promise<unknown>): void;
  onError(error: unknown): void;
}
