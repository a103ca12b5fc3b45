import { isThenable, type MaybePromise } from "../../support/maybe-promise.ts";

/** Maps items one after another, waiting only where a step is asynchronous. */
export function inTurn<Item, R>(
  items: readonly Item[],
  step: (item: Item, index: number) => MaybePromise<R>,
  results: R[] = [],
): MaybePromise<R[]> {
  while (results.length < items.length) {
    const result = step(items[results.length] as Item, results.length);
    if (isThenable(result))
      return Promise.resolve(result).then((settled) => inTurn(items, step, [...results, settled]));
    results.push(result);
  }
  return results;
}
