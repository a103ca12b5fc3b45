import { Templates } from "../../src/templates/index.ts";
import { etaRenderer } from "./eta.ts";
import { nunjucksRenderer } from "./nunjucks.ts";
import type { Page } from "./page.ts";
import { byHand, ETA, etaHelpers, filters, globals, JINJA, products, truncate } from "./shop.ts";

const context = { user: "ada", products };
const templates = new Templates(JINJA, { globals, filters });
const eta = etaRenderer(ETA, etaHelpers);
// Nunjucks' own truncate cuts in another place.
const nunjucks = nunjucksRenderer(JINJA, { globals, filters: { ...filters, truncate } });

export const page: Page = {
  title: "Catalogue: 50 class instances",
  hand: () => byHand(context.user),
  ours: () => templates.render("page.html", context),
  eta: () => eta(context),
  nunjucks: () => nunjucks(context),
};
