/** What a WebSocket or an event stream needs from its app to go on after its response. */
export interface ChannelContext {
  /** Holds a function that ends the channel, for as long as it is open. */
  readonly open: Set<() => void>;
  /** Runs the app's code within the request that opened the channel. */
  within<T>(work: () => T): T;
  /** Makes shutdown wait for `work`, which must not reject. */
  track(work: Promise<unknown>): void;
  onError(error: unknown): void;
}
