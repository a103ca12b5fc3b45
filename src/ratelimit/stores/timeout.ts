/** The longest delay that a timer takes. */
export const LONGEST_TIMER_MS = 2 ** 31 - 1;

export function checkTimeout(timeoutMs: number): number {
  if (Number.isInteger(timeoutMs) && timeoutMs >= 1 && timeoutMs <= LONGEST_TIMER_MS) return timeoutMs;
  throw new RangeError(`timeoutMs must be a whole number of milliseconds, 1 or more, not ${Bun.inspect(timeoutMs)}.`);
}

/** Settles as `work` does, unless that takes too long. Then it rejects with what `onTimeout` gives. */
export function within<T>(timeoutMs: number, work: Promise<T>, onTimeout: () => Error): Promise<T> {
  return new Promise((resolve, reject) => {
    const due = performance.now() + timeoutMs;
    let timer = setTimeout(() => {
      // A timer that fires late shows that this process was busy, and the answer may be waiting unread.
      const lateness = Math.min(performance.now() - due, timeoutMs);
      timer = setTimeout(() => reject(onTimeout()), Math.max(0, lateness));
    }, timeoutMs);
    work.then(
      (value) => {
        clearTimeout(timer);
        resolve(value);
      },
      (error) => {
        clearTimeout(timer);
        reject(error);
      },
    );
  });
}
