import type { Layer } from "./layer.ts";

/** One entry of the `paths` option. */
export class PathEntry<Req> {
  readonly label: string;
  readonly layer: Layer<Req>;
  /** A prefix ends in a slash, so that `/api` does not take in `/apiary`. */
  readonly #pattern: RegExp | string;

  constructor(pattern: RegExp | string, layer: Layer<Req>) {
    this.label = String(pattern);
    this.layer = layer;
    // With `g` or `y`, a RegExp would start each test where the last one ended.
    this.#pattern =
      typeof pattern === "string"
        ? pattern.replace(/\/?$/, "/")
        : new RegExp(pattern.source, pattern.flags.replace(/[gy]/g, ""));
  }

  matches(path: string): boolean {
    const pattern = this.#pattern;
    return typeof pattern === "string" ? `${path}/`.startsWith(pattern) : pattern.test(path);
  }

  /** Whether it may match some path that starts with `head`. */
  mayMatch(head: string): boolean {
    const pattern = this.#pattern;
    return typeof pattern !== "string" || pattern.startsWith(head) || head.startsWith(pattern);
  }
}
