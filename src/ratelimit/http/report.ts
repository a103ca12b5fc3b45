import { withRule } from "../charge.ts";
import type { Caller, Client } from "../keys.ts";
import type { AppLimiter, BareRequest } from "./app-limiter.ts";
import { type Receipt, tightestOf } from "./receipt.ts";

/** Tells the metrics, the statistics, the listeners and the log what became of a request. */
export function report<Req extends BareRequest>(
  limiter: AppLimiter<Req>,
  route: string,
  req: Req,
  client: Client,
  receipts: readonly Receipt<Req>[],
  enforced: Receipt<Req> | undefined,
): void {
  const { adapter, observers } = limiter;
  const shadow = tightestOf(receipts, true);
  if (enforced) adapter.onDecision?.(req, enforced.decision.allowed);
  if (shadow && !shadow.decision.allowed) {
    adapter.onShadowRefusal?.(req);
    observers.logShadowRefusal(shadow.bound, () => ({ client: client.clientIp, method: req.method }));
  }
  if (observers.isAnyone) tellSubjects(limiter, route, receipts, enforced);
  if (enforced) announce(limiter, req, enforced);
  if (shadow) announce(limiter, req, shadow);
}

function announce<Req>({ options, observers }: AppLimiter<Req>, req: Req, { decision, bound }: Receipt<Req>): void {
  const { onDecision } = options;
  if (onDecision) observers.call(() => onDecision(req, withRule(decision, bound)));
}

// The route and each named scope hear of their own callers. Where all its rules are shadows, those make the statistics.
function tellSubjects<Req>(
  { observers }: AppLimiter<Req>,
  route: string,
  receipts: readonly Receipt<Req>[],
  enforced: Receipt<Req> | undefined,
): void {
  for (const subject of new Set([route, ...receipts.flatMap(({ bound }) => bound.rule.scope ?? [])])) {
    const own = subject === route ? receipts : receipts.filter(({ bound }) => bound.rule.scope === subject);
    const isEnforced = own.some(({ isShadow }) => !isShadow);
    for (const telling of [isEnforced ? enforced : undefined, tightestOf(own, true)]) {
      if (telling === undefined) continue;
      const callers = distinct(own.filter(({ isShadow }) => isShadow === telling.isShadow));
      if (!telling.isShadow || !isEnforced) observers.stats.record(subject, callers, telling.decision.allowed);
      observers.tellListeners(subject, callers, withRule(telling.decision, telling.bound));
    }
  }
}

function distinct(callers: readonly Caller[]): Caller[] {
  return callers.filter((a, index) => callers.findIndex((b) => a.kind === b.kind && a.key === b.key) === index);
}
