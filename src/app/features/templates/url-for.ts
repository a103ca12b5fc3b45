import type { UrlValues } from "../../../routing/url-builder.ts";
import { toText } from "../../../templates/runtime/text.ts";
import { type RequestContext, requestScope } from "../../request/context.ts";
import type { Site } from "../../site.ts";

type Keywords = Readonly<Record<string, unknown>>;

const NO_KEYWORDS: Keywords = {};
/** Flask serves "/static//a.css" and "/static/./a.css", so templates have both. */
const ROOTED = /^(?:\.?\/)+/;

/** Flask's `url_for`. The route's name comes first, or is the keyword `endpoint`. */
export function templateUrlFor(site: Site): (name: unknown, keywords?: Keywords) => string {
  const pathTo = (name: string, values: Keywords): string =>
    site.basePath + site.table.urlFor(name[0] === "." ? withinBlueprint(name) : name, values as UrlValues, true);

  return function url_for(name, keywords = NO_KEYWORDS) {
    if (typeof name !== "string") return url_for(...nameAndValues(name, keywords));
    if (arePlain(keywords)) return pathTo(name, keywords);
    const { _external, _scheme, _method, ...values } = keywords;
    const path = pathTo(name, Object.fromEntries(Object.entries(values).map(asFlaskWritesIt)));
    if (!_external) return path;
    const { origin } = requestFor("the host. Put the origin before its path");
    // Only these two, since `**request.args` would let a visitor choose "javascript".
    return (_scheme === "http" || _scheme === "https" ? origin.replace(/^https?/, _scheme) : origin) + path;
  };
}

/** The name of the blueprint that is answering, or "" for the app itself. */
export function blueprintOf(req: RequestContext): string {
  return req.endpoint.route?.groups.flatMap((group) => group.options.name ?? []).join(".") ?? "";
}

function nameAndValues(first: unknown, keywords: Keywords): [string, Keywords] {
  if (first === undefined) throw new TypeError('url_for needs the name of a route, as in url_for("index").');
  if (first?.constructor !== Object) return [String(first), keywords];
  const { endpoint, ...values } = first as Keywords;
  return nameAndValues(endpoint, values);
}

function withinBlueprint(relativeName: string): string {
  const blueprint = blueprintOf(requestFor("the blueprint. Give the route's full name"));
  return blueprint === "" ? relativeName.slice(1) : blueprint + relativeName;
}

/** Whether the values can go to the router as they are, which most can. */
function arePlain(keywords: Keywords): boolean {
  for (const name in keywords) {
    const value = keywords[name];
    if (name[0] === "_" || typeof value === "object") return false;
    if (name === "filename" && ROOTED.test(value as string)) return false;
  }
  return true;
}

function asFlaskWritesIt([name, value]: [string, unknown]): [string, unknown] {
  if (name === "filename" && typeof value === "string") return [name, value.replace(ROOTED, "")];
  const printed = (item: unknown): unknown => (item instanceof Date ? toText(item) : item);
  return [name, Array.isArray(value) ? value.map(printed) : printed(value)];
}

function requestFor(unknown: string): RequestContext {
  const req = requestScope.getStore();
  if (req) return req;
  throw new Error(`Outside a request, url_for does not know ${unknown}.`);
}
