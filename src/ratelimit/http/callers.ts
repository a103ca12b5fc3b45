import { andThen, attempt, type MaybePromise, mapInOrder } from "../../support/maybe-promise.ts";
import type { BoundRule } from "../charge.ts";
import type { CallerKey } from "../rules.ts";
import type { AppLimiter, BareRequest } from "./app-limiter.ts";
import type { Identity } from "./options.ts";
import { rulesForGroup } from "./rule-set.ts";

/** A rule that applies to a request, with the key that it counts. Without one, it counts the address. */
export interface KeyedRule<Req> {
  readonly bound: BoundRule<Req>;
  readonly key: string | undefined;
}

/** Runs `identify` and each key function once. Gives a response instead if `onIdentifyError` answers. */
export function identifyCaller<Req extends BareRequest>(
  { options, adapter }: AppLimiter<Req>,
  req: Req,
  lists: readonly (readonly BoundRule<Req>[])[],
): MaybePromise<KeyedRule<Req>[] | Response> {
  const { identify, onIdentifyError } = options;
  const keys = new Map<unknown, string | undefined>();
  let answer: Response | undefined;

  const guarded = <T>(lookUp: () => MaybePromise<T>): MaybePromise<T | undefined> => {
    if (answer !== undefined) return undefined;
    if (onIdentifyError === undefined) return lookUp();
    return attempt<T | undefined>(lookUp, (error) =>
      andThen(
        adapter.respond(req, 401, () => onIdentifyError(req, error)),
        (response) => {
          answer = response;
          return undefined;
        },
      ),
    );
  };

  const withKey = (bound: BoundRule<Req>, identity: Identity | null | undefined): MaybePromise<KeyedRule<Req>> => {
    const { key: keyOf } = bound.rule;
    if (keyOf === undefined) return { bound, key: keyText(identity?.key) };
    if (keys.has(keyOf)) return { bound, key: keys.get(keyOf) };
    return andThen(
      guarded(() => keyOf(req)),
      (given) => {
        keys.set(keyOf, keyText(given));
        return { bound, key: keys.get(keyOf) };
      },
    );
  };

  if (lists.every((list) => list.length === 0)) return [];
  return andThen(
    guarded(() => identify?.(req)),
    (identity) => {
      if (identity !== null && identity !== undefined && (typeof identity !== "object" || !("key" in identity))) {
        throw new TypeError("`identify` must return { key, group? }, or null to count the client's address.");
      }
      const rules = lists.flatMap((list) => rulesForGroup(list, identity?.group ?? undefined));
      return andThen(
        mapInOrder(rules, (bound) => withKey(bound, identity)),
        (keyed) => answer ?? keyed,
      );
    },
  );
}

export function keyText(key: CallerKey): string | undefined {
  if (key === null || key === undefined || key === "") return undefined;
  if (typeof key === "string" || Number.isFinite(key)) return String(key);
  throw new TypeError(`A rate limit's key must be a string, a number or null, not of type ${typeof key}.`);
}
