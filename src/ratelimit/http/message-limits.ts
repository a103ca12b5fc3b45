import { HttpError } from "../../http/errors.ts";
import { andThen, attempt, type MaybePromise } from "../../support/maybe-promise.ts";
import type { Decision } from "../decision.ts";
import type { Client } from "../keys.ts";
import type { Rules } from "../rules.ts";
import type { AppLimiter, BareRequest } from "./app-limiter.ts";
import type { Plan } from "./options.ts";
import { RequestLimits } from "./request-limits.ts";
import type { RouteLimits } from "./route-limits.ts";

/** For a message that could not be checked, or whose sender could not be identified. */
const UNCHECKED: Decision = { allowed: false, limit: 0, remaining: 0, resetMs: 1000, retryAfterMs: 1000 };

const REQUEST_OPTIONS = ["methods", "count", "message", "onLimited"] as const;

/** Refuses the options that a message has no use for. One of them, `methods`, would lift the limit in silence. */
export function forMessagesOnly<Req>(given: Rules<Req> | Plan<Req>, where: string): Rules<Req> | Plan<Req> {
  const checked = <Given extends Rules<Req> | null>(rules: Given): Given => {
    const unusable = REQUEST_OPTIONS.find((name) => [rules].flat().some((rule) => Object(rule)[name] !== undefined));
    if (unusable === undefined) return rules;
    throw new TypeError(
      `\`${unusable}\` in ${where} works on requests, not on messages. Remove it, or answer in the \`limited\` handler.`,
    );
  };
  return typeof given === "function" ? (req) => andThen(given(req), checked) : checked(given);
}

/** A WebSocket message's passage through its limits. `req` is the socket's handshake. */
export class MessageLimits<Req extends BareRequest> extends RequestLimits<Req> {
  readonly #context: string | undefined;

  /** Messages with different contexts count apart. */
  constructor(
    limiter: AppLimiter<Req>,
    route: RouteLimits<Req>,
    req: Req,
    client: Client,
    context: string | undefined,
  ) {
    super(limiter, route, req, "", client);
    this.#context = context;
  }

  /** Undefined if no limit applied. */
  charge(): MaybePromise<Decision | undefined> {
    const chargeCaller = (): MaybePromise<Response | undefined> =>
      this.decision?.allowed === false ? undefined : this.chargeCaller();
    const settle = (answer: Response | undefined): Decision | undefined => {
      this.finish(undefined);
      return answer ? UNCHECKED : this.decision;
    };
    return attempt(
      () => andThen(andThen(this.chargeAddress(), chargeCaller), settle),
      (error) => {
        if (error instanceof HttpError) return UNCHECKED;
        throw error;
      },
    );
  }

  // Doubling a key's own line breaks keeps it from posing as another key with a context.
  protected override keyFor(key: string): string {
    const escaped = key.replaceAll("\n", "\n\n");
    return this.#context === undefined ? escaped : `${escaped}\n:${this.#context}`;
  }

  // The handshake's signal says nothing of its socket.
  protected override get leaving(): undefined {
    return undefined;
  }

  protected override answerRefusal(): undefined {
    return undefined;
  }
}
