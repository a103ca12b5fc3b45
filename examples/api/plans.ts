import type { FlasgoRequest } from "flasgo-bun";
import type { Rule } from "flasgo-bun/ratelimit";

type Caller = Pick<FlasgoRequest, "user">;

export const PLANS = {
  free: { credits: 20, monthlyTokens: 200, scopes: [] },
  paid: { credits: 1000, monthlyTokens: 1_000_000, scopes: ["rank"] },
};

export type Plan = keyof typeof PLANS;

/** The plan is a claim in the caller's token, so it is known without a database. */
export function planOf(req: Caller): Plan {
  return req.user.data.plan === "paid" ? "paid" : "free";
}

/** A `rateLimit` that charges a call to the caller's credits. The routes share a scope, and so one balance. */
export function costs(credits: number): (req: Caller) => Rule<Caller> {
  return (req) => ({
    limit: PLANS[planOf(req)].credits,
    per: "1 minute",
    scope: "credits",
    key: () => String(req.user.id),
    cost: credits,
  });
}
