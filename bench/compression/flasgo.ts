import { Flasgo, render } from "../../src/index.ts";
import { rows, SECRET } from "../http/fixtures.ts";

// The peers have no CSRF protection, whose cookie a page would otherwise bring to each of these cookieless requests.
const app = new Flasgo({ compression: true, settings: { SECRET_KEY: SECRET, CSRF_ENABLED: false } });
app.configureTemplates({
  "page.html":
    "<h1>{{ user }}</h1><table>{% for row in rows %}<tr><td>{{ row.id }}</td><td>{{ row.name }}</td><td>{{ row.email }}</td></tr>{% endfor %}</table>",
});
app.get("/page", () => render("page.html", { user: "ada", rows }));

await app.run({ port: 0 });
