import type { ParamValue } from "./converters.ts";
import { type Pattern, parametersOf } from "./pattern.ts";
import { type ParameterEdge, RadixNode } from "./radix-node.ts";

/** A route under this method answers every method that has no route of its own there. */
export const ANY_METHOD = "*";

/** How many places one lookup tries for a parameter that may end mid-segment. It keeps backtracking linear. */
const MAX_SPLITS = 256;
const SLASH = 47;

interface Leaf<T> {
  readonly method: string;
  readonly names: readonly string[];
  readonly value: T;
}

export interface Match<T> {
  readonly value: T;
  readonly params: Record<string, ParamValue>;
}

/**
 * Finds routes in a radix tree, so a lookup costs by the path's length and not by the number of routes.
 * Literals are tried first, then parameters by rank, with backtracking.
 */
export class Router<T> {
  readonly #root = new RadixNode<Leaf<T>>("");
  readonly #methods = new Set<string>();
  // Scratch space for the lookup in progress, which is synchronous.
  readonly #values: ParamValue[] = [];
  #splitsLeft = 0;

  add(method: string, pattern: Pattern, value: T): void {
    const names = parametersOf(pattern).map((parameter) => parameter.name);
    this.#root.grow(pattern).leaves.push({ method, names, value });
    if (method === "GET") this.#methods.add("HEAD");
    if (method !== ANY_METHOD) this.#methods.add(method);
  }

  /** `path` is canonical, as `req.path` is. HEAD falls back to GET. */
  find(method: string, path: string): Match<T> | undefined {
    this.#splitsLeft = MAX_SPLITS;
    const leaf = this.#descend(this.#root, method, path, 0, 0);
    if (leaf === undefined) return undefined;
    const { names } = leaf;
    const params: Record<string, ParamValue> = {};
    for (let index = 0; index < names.length; index++)
      params[names[index] as string] = this.#values[index] as ParamValue;
    return { value: leaf.value, params };
  }

  /** The methods that have a route for `path`. */
  methodsFor(path: string): string[] {
    return [...this.#methods].filter((method) => this.find(method, path) !== undefined);
  }

  // `node`'s own text has matched up to `at`, and `depth` parameters have been read.
  #descend(node: RadixNode<Leaf<T>>, method: string, path: string, at: number, depth: number): Leaf<T> | undefined {
    if (at === path.length) return leafFor(node.leaves, method);
    const literal = node.literalStartingWith(path.charCodeAt(at));
    if (literal !== undefined && continuesWith(path, at, literal.text)) {
      const leaf = this.#descend(literal, method, path, at + literal.text.length, depth);
      if (leaf !== undefined) return leaf;
    }
    const { parameters } = node;
    for (let index = 0; index < parameters.length; index++) {
      const leaf = this.#capture(parameters[index] as ParameterEdge<Leaf<T>>, method, path, at, depth);
      if (leaf !== undefined) return leaf;
    }
    return undefined;
  }

  #capture(edge: ParameterEdge<Leaf<T>>, method: string, path: string, at: number, depth: number): Leaf<T> | undefined {
    const slash = edge.crossesSlashes ? -1 : path.indexOf("/", at);
    const limit = slash === -1 ? path.length : slash;
    if (limit === at) return undefined;

    // Text after the parameter is a literal, so it beats taking everything. The longest capture is tried first.
    const { next } = edge;
    const mayEndEarly = next.initials.length > (!edge.crossesSlashes && next.literalStartingWith(SLASH) ? 1 : 0);
    for (let end = limit - 1; mayEndEarly && end > at && this.#splitsLeft > 0; end--) {
      if (next.literalStartingWith(path.charCodeAt(end)) === undefined || isInsideEscape(path, end)) continue;
      this.#splitsLeft--;
      const leaf = this.#captureUpTo(end, edge, method, path, at, depth);
      if (leaf !== undefined) return leaf;
    }
    return this.#captureUpTo(limit, edge, method, path, at, depth);
  }

  #captureUpTo(
    end: number,
    edge: ParameterEdge<Leaf<T>>,
    method: string,
    path: string,
    at: number,
    depth: number,
  ): Leaf<T> | undefined {
    const value = edge.converter.parse(path.slice(at, end));
    if (value === undefined) return undefined;
    this.#values[depth] = value;
    return this.#descend(edge.next, method, path, end, depth + 1);
  }
}

// The first character is known to match.
function continuesWith(path: string, at: number, text: string): boolean {
  if (at + text.length > path.length) return false;
  for (let index = 1; index < text.length; index++)
    if (path.charCodeAt(at + index) !== text.charCodeAt(index)) return false;
  return true;
}

function isInsideEscape(path: string, index: number): boolean {
  return path[index - 1] === "%" || path[index - 2] === "%";
}

function leafFor<T>(leaves: readonly Leaf<T>[], method: string): Leaf<T> | undefined {
  let fallback: Leaf<T> | undefined;
  for (let index = 0; index < leaves.length; index++) {
    const leaf = leaves[index] as Leaf<T>;
    if (leaf.method === method) return leaf;
    if (method === "HEAD" && leaf.method === "GET") fallback = leaf;
    else if (leaf.method === ANY_METHOD) fallback ??= leaf;
  }
  return fallback;
}
