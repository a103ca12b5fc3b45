import type { MaybePromise } from "../support/maybe-promise.ts";

/** Seconds, or words such as `"90s"`, `"15 minutes"` and `"1 day"`. */
export type Duration = number | string;

/** A limit, such as `"5/minute"` or `{ limit: 5, per: "1 minute" }`. */
export type Rule<Req = unknown> = string | RuleOptions<Req>;

export interface RuleOptions<Req = unknown> {
  limit: number;
  per: Duration;
  /** Rules that share a scope share a quota. Defaults to the route. */
  scope?: string;
  /** Who is counted. `null` falls back to the client's address. */
  key?: (req: Req) => MaybePromise<string | null>;
}

export interface ParsedRule<Req = unknown> extends RuleOptions<Req> {
  windowMs: number;
}

const UNIT_SECONDS = { s: 1, second: 1, m: 60, minute: 60, h: 3600, hour: 3600, d: 86400, day: 86400 };

export function parseRules<Req>(rules: Rule<Req> | readonly Rule<Req>[]): ParsedRule<Req>[] {
  return ([rules].flat() as Rule<Req>[])
    .flatMap((rule): RuleOptions<Req>[] => (typeof rule === "string" ? rule.split(";").map(parseText) : [rule]))
    .map((rule) => {
      if (!Number.isInteger(rule.limit) || rule.limit < 0)
        throw new Error("A limit must be a whole number, 0 or more.");
      return { ...rule, windowMs: parseDuration(rule.per) };
    });
}

function parseText(text: string): RuleOptions {
  const [, limit, per] = /^(\d+) ?(?:\/|per )(.+)$/.exec(text.trim()) ?? [];
  if (per === undefined)
    throw new Error(`"${text}" is not a rate limit. Write it as "5/minute" or "100 per 15 minutes".`);
  return { limit: Number(limit), per };
}

function parseDuration(duration: Duration): number {
  const [, count, unit = ""] = /^(\d*) ?([a-z]+?)s?$/.exec(String(duration).trim()) ?? [];
  const seconds = typeof duration === "number" ? duration : Number(count || 1) * UNIT_SECONDS[unit as "s"];
  if (!(seconds > 0)) throw new Error(`"${duration}" is not a duration. Give seconds, or words such as "15 minutes".`);
  return seconds * 1000;
}
