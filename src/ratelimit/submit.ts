import { andThen, attempt, type MaybePromise } from "../support/maybe-promise.ts";
import type { Charge } from "./charge.ts";
import { indexOfTightest } from "./decision.ts";
import type { GuardedStore } from "./guarded-store.ts";
import { storedKey } from "./keys.ts";
import type { Limit, Verdict } from "./store.ts";
import { type SignalSource, WaitingLines } from "./waiting.ts";

type Verdicts = readonly Verdict[];

/** A store's clock and ours each round, and a wait that just fits must not be lost to that. */
const ROUNDING_MS = 2;
const LINES = new WeakMap<GuardedStore, WaitingLines>();

/** Consumes a charge as its rules ask: at once, after a wait, or as a shadow. No verdicts mean that nothing was counted. */
export function submit<Req>(
  store: GuardedStore,
  key: string,
  charge: Charge<Req>,
  source: SignalSource | undefined,
): MaybePromise<Verdicts> {
  if (charge.isShadow) return submitShadow(store, key, charge);
  if (charge.waitMs > 0) return submitPatiently(store, key, charge, source);
  return store.decide("consume", key, charge.limits, charge.costs);
}

// Not even an outage lets a shadow refuse.
function submitShadow<Req>(store: GuardedStore, key: string, { limits, costs }: Charge<Req>): MaybePromise<Verdicts> {
  return attempt(
    () => store.decide("consume", key, limits, costs),
    () => [],
  );
}

function submitPatiently<Req>(
  store: GuardedStore,
  key: string,
  { rules, limits, costs, waitMs }: Charge<Req>,
  source: SignalSource | undefined,
): MaybePromise<Verdicts> {
  const waitOf = (index: number): number => rules[index]?.rule.waitMs ?? 0;
  const lineId = JSON.stringify([storedKey(key), ...limits.flatMap(({ name }, index) => (waitOf(index) ? name : []))]);
  const lines = LINES.get(store) ?? new WaitingLines();
  LINES.set(store, lines);
  // Waiting is no offence, so only the last attempt of a hit that is refused starts a block.
  const lenient = limits.map((limit): Limit => ({ ...limit, blockMs: 0, growingBlocksMs: undefined }));
  let latest: Verdicts = [];
  let isHopeless = false;
  let hasWaited = false;

  const tryNow = (waitedMs: number): MaybePromise<number> =>
    andThen(store.decide("consume", key, lenient, costs), (verdicts) => {
      latest = verdicts;
      hasWaited = waitedMs > 0;
      const isTooLong = (ms: number, index: number): boolean =>
        waitOf(index) === 0 || waitedMs + ms > waitOf(index) + ROUNDING_MS;
      isHopeless = verdicts.some(({ allowed, retryAfterMs }, index) => !allowed && isTooLong(retryAfterMs, index));
      return isHopeless ? Infinity : (verdicts[indexOfTightest(verdicts)] as Verdict).retryAfterMs;
    });

  return andThen(lines.enter(lineId, waitMs, source, tryNow), (isAdmitted) => {
    if (isAdmitted && hasWaited && source?.signal?.aborted) {
      // The caller left while the store was answering.
      for (const [index, limit] of lenient.entries())
        void store.refund(key, [limit], [costs[index] ?? 0], latest[index]);
      throw source.signal.reason;
    }
    if (isAdmitted) return latest;
    if (isHopeless)
      return limits.some(({ blockMs }) => blockMs > 0) ? store.decide("consume", key, limits, costs) : latest;
    // Whatever room there is belongs to those further up the line.
    return andThen(store.decide("peek", key, limits, costs), (verdicts) =>
      verdicts.map((it, index) => (it.allowed && waitOf(index) > 0 ? turnedAway(it) : it)),
    );
  });
}

function turnedAway(verdict: Verdict): Verdict {
  return { ...verdict, allowed: false, remaining: 0, retryAfterMs: Math.max(1, verdict.resetMs) };
}
