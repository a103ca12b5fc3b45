import { Eta } from "eta";
import nunjucks from "nunjucks";

/** One page, written four times over. Each function gives the same HTML. */
export interface Page {
  readonly title: string;
  readonly hand: () => string;
  readonly ours: () => string;
  readonly eta: () => string;
  readonly nunjucks: () => string;
}

type Sources = Record<string, string>;
type Helpers = { globals?: object; filters?: Record<string, (...args: never[]) => unknown> };

/** Renders the template "@page". Each template has the helpers as `h`, which is quicker than passing them in. */
export function etaRenderer(sources: Sources, helpers: object): (context: object) => string {
  const eta = Object.assign(new Eta({ autoTrim: false, functionHeader: "const h = this.helpers;" }), { helpers });
  for (const [name, source] of Object.entries(sources)) eta.loadTemplate(name, source);
  return (context) => eta.render("@page", context);
}

/** Renders the template "page.html". */
export function nunjucksRenderer(
  sources: Sources,
  { globals = {}, filters = {} }: Helpers,
): (context: object) => string {
  const loader = { getSource: (path: string) => ({ src: sources[path], path, noCache: false }) };
  const environment = new nunjucks.Environment(loader, { autoescape: true });
  for (const [name, value] of Object.entries(globals)) environment.addGlobal(name, value);
  for (const [name, filter] of Object.entries(filters)) environment.addFilter(name, filter);
  return (context) => environment.render("page.html", context);
}
