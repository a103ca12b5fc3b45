import { HTTP_TOKEN } from "../http/header-value.ts";
import type { MaybePromise } from "../support/maybe-promise.ts";
import { didYouMean, rejectUnknownOptions } from "../support/suggest.ts";
import type { Decision } from "./decision.ts";
import { type Duration, describeDuration, LONGEST_MS, parseDuration } from "./duration.ts";
import { isBucket, STRATEGY_NAMES, type Strategy } from "./store.ts";

/** A limit: `"5/minute"`, `"100 per 15 minutes"`, `"1/second; 20/minute"`, or an object. */
export type Rule<Req = unknown> = string | RuleOptions<Req>;

/** One rule, or several that must all pass. */
export type Rules<Req = unknown> = Rule<Req> | readonly Rule<Req>[];

/** A rule with all its options. */
export interface RuleOptions<Req = unknown> {
  /** 0 refuses everything, and `Infinity` lifts the limit. */
  limit: number;
  per: Duration;
  /** Defaults to `"sliding-window"`. */
  strategy?: Strategy;
  /** The most that a token bucket or GCRA admits at once. Defaults to `limit`. */
  burst?: number;
  /** Rules that share a scope share a quota. Defaults to the route. */
  scope?: string;
  /** Who is counted. `null` falls back to the client's address. */
  key?: (req: Req) => MaybePromise<CallerKey>;
  /** What a request spends, rounded up. Defaults to 1. */
  cost?: number | ((req: Req) => MaybePromise<number>);
  /** Once the limit is exceeded, refuse for this long. */
  blockFor?: Duration;
  /** Only these methods count. `GET` takes in `HEAD`. */
  methods?: readonly string[];
  /** For the callers that `identify` puts in this group, in place of the ungrouped rules of the same list. */
  group?: string;
  /** `false` gives the charge back, so that only some outcomes count, such as failed logins. */
  count?: (res: Response) => boolean;
  /** The `detail` of the 429. */
  message?: string;
  /** Answers in place of the usual 429, unless it returns nothing. */
  onLimited?: (req: Req, decision: RuleDecision) => unknown;
}

/** Names a caller. Nothing, or an empty string, stands for the client's address. */
export type CallerKey = string | number | null | undefined;

/** A decision, with the rule that made it. */
export interface RuleDecision extends Decision {
  readonly rule: {
    readonly scope: string;
    readonly strategy: Strategy;
    readonly limit: number;
    /** In seconds. */
    readonly per: number;
  };
}

/** A rule that has been checked, with its durations in milliseconds and its methods in upper case. */
export interface ParsedRule<Req = unknown> extends Readonly<Omit<RuleOptions<Req>, "per" | "blockFor">> {
  readonly strategy: Strategy;
  readonly windowMs: number;
  readonly blockMs: number;
}

/** What rules that leave an option out are given: a strategy, or when one rule replaces one, its options. */
export interface RuleDefaults<Req> {
  readonly strategy?: Strategy | undefined;
  readonly replaced?: readonly ParsedRule<Req>[];
}

const TEXT_OPTIONS = ["scope", "group", "message"] as const;
const FUNCTION_OPTIONS = ["key", "count", "onLimited"] as const;
const OPTIONS = [
  "limit",
  "per",
  "strategy",
  "burst",
  "cost",
  "blockFor",
  "methods",
  ...TEXT_OPTIONS,
  ...FUNCTION_OPTIONS,
];
const RULE_TEXT = /^(\d+)\s*(?:\/|per\s)(.+)$/is;

/** `where` says whose rules they are, for errors. */
export function parseRules<Req>(rules: Rules<Req>, where: string, defaults: RuleDefaults<Req> = {}): ParsedRule<Req>[] {
  const list: readonly Rule<Req>[] = Array.isArray(rules) ? rules : [rules];
  const given = list.flatMap((rule) => (typeof rule === "string" ? parseText(rule, where) : [rule]));
  // Among several there is no telling which replaces which, and a wrong guess at `count` would lift a limit.
  const replaced = given.length === 1 && defaults.replaced?.length === 1 ? defaults.replaced[0] : undefined;
  return given.map((rule) => parseRule(rule, where, defaults.strategy, replaced));
}

function parseText(text: string, where: string): RuleOptions[] {
  return text
    .trim()
    .replace(/;$/, "")
    .split(";")
    .map((part) => {
      const [, limit, per] = RULE_TEXT.exec(part.trim()) ?? [];
      if (per !== undefined) return { limit: Number(limit), per };
      throw new SyntaxError(
        `${JSON.stringify(text)} is not a rate limit, in ${where}. ` +
          'Write it as "5/minute", "100 per 15 minutes" or "1/second; 20/minute".',
      );
    });
}

function parseRule<Req>(
  given: RuleOptions<Req>,
  where: string,
  usualStrategy: Strategy | undefined,
  replaced: ParsedRule<Req> | undefined,
): ParsedRule<Req> {
  if (typeof given !== "object" || given === null || Array.isArray(given)) {
    throw new TypeError(
      `${Bun.inspect(given)} is not a rate limit, in ${where}. Give "5/minute" or { limit: 5, per: "1 minute" }.`,
    );
  }
  rejectUnknownOptions(given, OPTIONS, `a rate limit of ${where}`);
  const { per, blockFor, ...options } = given;
  const windowMs = parseDuration(per, `\`per\` in ${where}`);
  const heir = replaced?.group === given.group ? replaced : undefined;
  const rule = {
    ...heir,
    burst: undefined,
    ...options,
    limit: given.limit,
    strategy: checkStrategy(given.strategy ?? heir?.strategy ?? usualStrategy, where),
    windowMs,
    blockMs: blockFor === undefined ? (heir?.blockMs ?? 0) : parseDuration(blockFor, `\`blockFor\` in ${where}`),
  };
  checkOptions(rule, where);
  return rule.methods === undefined ? rule : { ...rule, methods: withHead(rule.methods) };
}

function checkOptions<Req>(rule: ParsedRule<Req>, where: string): void {
  const demand = (name: keyof ParsedRule, isValid: boolean, expected: string): void => {
    if (!isValid) throw new TypeError(`\`${name}\` in ${where} is ${Bun.inspect(rule[name])}. It must be ${expected}.`);
  };
  const { limit, burst, cost, methods } = rule;
  demand("limit", limit === Infinity || (Number.isSafeInteger(limit) && limit >= 0), "a whole number, 0 or more");
  if (burst !== undefined) {
    demand("burst", isBucket(rule.strategy), 'left out, unless the strategy is "token-bucket" or "gcra"');
    demand("burst", Number.isSafeInteger(burst) && burst >= 1, "a whole number, 1 or more");
    demand(
      "burst",
      limit === 0 || (burst / limit) * rule.windowMs <= LONGEST_MS,
      "small enough to refill in 100 years",
    );
  }
  if (cost !== undefined && typeof cost !== "function") demand("cost", isCost(cost), "a number, 0 or more");
  if (methods !== undefined) {
    const isMethod = (method: unknown): boolean => typeof method === "string" && HTTP_TOKEN.test(method);
    demand("methods", Array.isArray(methods) && methods.length > 0 && methods.every(isMethod), 'a list like ["POST"]');
  }
  for (const name of TEXT_OPTIONS) {
    const text = rule[name];
    if (text !== undefined) demand(name, typeof text === "string" && text !== "", "a string that is not empty");
  }
  for (const name of FUNCTION_OPTIONS) {
    if (rule[name] !== undefined) demand(name, typeof rule[name] === "function", "a function");
  }
}

function withHead(methods: readonly string[]): string[] {
  const names = new Set(methods.map((method) => method.toUpperCase()));
  if (names.has("GET")) names.add("HEAD");
  return [...names].sort();
}

export function checkStrategy(given: Strategy | undefined, where: string): Strategy {
  if (given === undefined || STRATEGY_NAMES.includes(given)) return given ?? "sliding-window";
  const hint = didYouMean(String(given), STRATEGY_NAMES) || ` The strategies are: ${STRATEGY_NAMES.join(", ")}.`;
  throw new TypeError(`${Bun.inspect(given)} is not a strategy, in ${where}.${hint}`);
}

function isCost(cost: number): boolean {
  return Number.isFinite(cost) && cost >= 0;
}

/** Whole units keep every store's arithmetic exact. */
export function wholeCost(cost: number): number {
  if (isCost(cost)) return Math.ceil(cost);
  throw new RangeError(`A rate limit's cost must be a finite number, 0 or more, not ${Bun.inspect(cost)}.`);
}

/** Such as `5 per minute` or `100 per 15 minutes (gcra, POST)`. */
export function describeRule<Req>(rule: ParsedRule<Req>): string {
  const { limit, windowMs, strategy, burst, methods, group, scope } = rule;
  const notes = [
    strategy !== "sliding-window" && strategy,
    burst !== undefined && `burst ${burst}`,
    methods?.join(" "),
    group !== undefined && `group ${group}`,
    scope !== undefined && `scope ${scope}`,
  ].filter(Boolean);
  const rate = limit === Infinity ? "unlimited" : `${limit} per ${describeDuration(windowMs).replace(/^1 /, "")}`;
  return notes.length === 0 ? rate : `${rate} (${notes.join(", ")})`;
}
