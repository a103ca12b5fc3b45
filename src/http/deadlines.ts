const TICK_MS = 100;

/** A time by which something must have happened. Move `at` to extend it. */
export interface Deadline {
  /** By `performance.now()`. */
  at: number;
  onMissed(): void;
}

// One timer watches them all. Nearly every body arrives at once, and a timer each would cost more than reading it.
const watched = new Set<Deadline>();
let isTicking = false;

export function watch(deadline: Deadline): void {
  watched.add(deadline);
  if (!isTicking) tickIf(true);
}

export function unwatch(deadline: Deadline): void {
  watched.delete(deadline);
}

function check(): void {
  const now = performance.now();
  for (const deadline of watched) if (deadline.at <= now && watched.delete(deadline)) deadline.onMissed();
  tickIf(watched.size > 0);
}

function tickIf(isNeeded: boolean): void {
  isTicking = isNeeded;
  if (isNeeded) setTimeout(check, TICK_MS);
}
