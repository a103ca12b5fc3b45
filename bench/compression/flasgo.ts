import { Flasgo, render } from "../../src/index.ts";
import { SECRET } from "../http/fixtures.ts";
import { filters, globals, JINJA, products } from "../templates/shop.ts";

// The peers have no CSRF protection, whose cookie a page would otherwise bring to each of these cookieless requests.
const app = new Flasgo({ compression: true, settings: { SECRET_KEY: SECRET, CSRF_ENABLED: false } });
app.configureTemplates(JINJA, { globals, filters });
app.get("/page", () => render("page.html", { user: "ada", products }));

await app.run({ port: 0 });
