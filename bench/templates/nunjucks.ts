import nunjucks from "nunjucks";

type Sources = Record<string, string>;
type Helpers = { globals?: object; filters?: Record<string, (...args: never[]) => unknown> };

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
