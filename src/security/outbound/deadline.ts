/** Runs `work` with a signal that aborts when time is up or `outer` does, and stops waiting for it then. */
export async function withDeadline<T>(
  ms: number,
  lateError: () => Error,
  work: (signal: AbortSignal) => T | PromiseLike<T>,
  outer?: AbortSignal | null,
): Promise<T> {
  outer?.throwIfAborted();
  const controller = new AbortController();
  const stopped = Promise.withResolvers<never>();
  const stop = (reason: unknown): void => {
    stopped.reject(reason);
    controller.abort(reason);
  };
  const relay = (): void => stop(outer?.reason);
  const timer = setTimeout(() => stop(lateError()), ms);
  outer?.addEventListener("abort", relay);
  try {
    return await Promise.race([stopped.promise, work(controller.signal)]);
  } finally {
    clearTimeout(timer);
    outer?.removeEventListener("abort", relay);
  }
}
