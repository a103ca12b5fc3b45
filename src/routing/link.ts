import { DOT_SEGMENT, type Parameter, type Pattern } from "./pattern.ts";
import { encodePair, encodeParameter } from "./url-builder.ts";

/** A parameter of the path, its index among the values, and the text that follows it. */
interface Step {
  readonly parameter: Parameter;
  readonly place: number;
  readonly after: string;
}

/** `buildUrl` for a caller that gives the same names each time, so that they are matched to the pattern only once. */
export class Link {
  readonly #routeName: string;
  readonly #write: (text: string) => string;
  readonly #start: string;
  readonly #steps: Step[] = [];
  readonly #query: { readonly name: string; readonly place: number }[];

  /**
   * `names` says what each value is for, and has all that the path needs. A value with no name is skipped. Each part
   * goes through `write`: to escape the whole URL, the runtime would first have to copy its parts into one string.
   */
  constructor(
    routeName: string,
    pattern: Pattern,
    names: readonly (string | undefined)[],
    write: (text: string) => string,
  ) {
    this.#routeName = routeName;
    this.#write = write;
    this.#start = write(encodeURI(pattern[0] as string));
    for (let index = 1; index < pattern.length; index += 2) {
      const parameter = pattern[index] as Parameter;
      const after = write(encodeURI((pattern[index + 1] ?? "") as string));
      this.#steps.push({ parameter, place: names.indexOf(parameter.name), after });
    }
    this.#query = names.flatMap((name, place) =>
      name === undefined || this.#steps.some((step) => step.place === place) ? [] : [{ name, place }],
    );
  }

  /** Takes numbers and text that is not empty. Undefined if the path has a dot segment, which `buildUrl` explains. */
  to(values: readonly (string | number)[]): string | undefined {
    let url = this.#start;
    let hasDots = false;
    for (const { parameter, place, after } of this.#steps) {
      const value = values[place];
      const text = encodeParameter(this.#routeName, parameter, value);
      hasDots ||= typeof value === "string" && text.includes(".");
      url = url + this.#write(text) + after;
    }
    if (hasDots && DOT_SEGMENT.test(url)) return undefined;
    let mark = "?";
    for (const { name, place } of this.#query) {
      url = url + this.#write(mark) + this.#write(encodePair(name, `${values[place]}`));
      mark = "&";
    }
    return url;
  }
}
