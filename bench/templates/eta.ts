import { Eta } from "eta";

/** Renders the template "@page". Each template has the helpers as `h`, which is quicker than passing them in. */
export function etaRenderer(sources: Record<string, string>, helpers: object): (context: object) => string {
  const eta = Object.assign(new Eta({ autoTrim: false, functionHeader: "const h = this.helpers;" }), { helpers });
  for (const [name, source] of Object.entries(sources)) eta.loadTemplate(name, source);
  return (context) => eta.render("@page", context);
}
