import { Markup } from "../../../http/markup.ts";
import { Link } from "../../../routing/link.ts";
import { SHORT_TEXT, spend } from "../../../templates/limits.ts";
import { callHost, type HostFunction, paysForText } from "../../../templates/runtime/host.ts";
import { Keywords } from "../../../templates/runtime/keywords.ts";
import { type CallShape, Preparable, type PreparedCall } from "../../../templates/runtime/prepared.ts";
import type { Site } from "../../site.ts";
import { templateUrlFor } from "./url-for.ts";

const STEPS_PER_VALUE = 20;

/** `url_for` as templates call it. A call that spells out its route finds that route only once. */
export class UrlFor extends Preparable {
  readonly kind = this;
  readonly typeName = "function url_for";
  readonly site: Site;
  readonly build: HostFunction;

  constructor(site: Site) {
    super();
    this.site = site;
    this.build = paysForText(templateUrlFor(site)) as HostFunction;
  }

  prepare(shape: CallShape): PreparedCall {
    return new UrlCall(shape);
  }
}

class UrlCall implements PreparedCall {
  readonly #shape: CallShape;
  readonly #isPlain: boolean;
  #routeName: unknown;
  #link: Link | undefined;

  constructor(shape: CallShape) {
    const { positional, isLiteral, names } = shape;
    this.#shape = shape;
    this.#isPlain = positional === 1 && isLiteral[0] === true && !names.some((name) => name.startsWith("_"));
  }

  run({ site, build }: UrlFor, values: readonly unknown[]): unknown {
    const path = this.#isPlain && areSimple(values) ? this.#linkTo(values[0], site)?.to(values) : undefined;
    const { positional, names, isPrinted } = this.#shape;
    if (path !== undefined) return isPrinted ? new Markup(Bun.escapeHTML(site.basePath) + path) : site.basePath + path;
    return callHost(build, undefined, values.slice(0, positional), new Keywords(names, values.slice(positional)));
  }

  #linkTo(routeName: unknown, site: Site): Link | undefined {
    const { names, isPrinted } = this.#shape;
    spend(STEPS_PER_VALUE * (1 + names.length));
    if (routeName === this.#routeName && this.#link) return this.#link;
    const pattern = site.table.patternFor(String(routeName), names);
    this.#routeName = routeName;
    this.#link =
      pattern && new Link(String(routeName), pattern, [undefined, ...names], isPrinted ? Bun.escapeHTML : String);
    return this.#link;
  }
}

/** Numbers, and short text that is neither a relative route's name nor a rooted file's. */
function areSimple(values: readonly unknown[]): values is (string | number)[] {
  for (const value of values) {
    if (typeof value === "number") continue;
    if (typeof value !== "string" || value === "" || value.length > SHORT_TEXT) return false;
    if (value[0] === "." || value[0] === "/") return false;
  }
  return true;
}
