import { Flasgo, login, render, sessionBackend } from "../../src/index.ts";
import { filters, globals, JINJA, products } from "../templates/shop.ts";
import { LIMIT, Order, OTHER_RESOURCES, SECRET, STATIC_FOLDER, work } from "./fixtures.ts";

const app = new Flasgo({ settings: { SECRET_KEY: SECRET }, staticFolder: STATIC_FOLDER });
for (const resource of OTHER_RESOURCES) app.get(`/${resource}/<int:id>`, (req) => ({ id: req.params.id }));

const quota = { limit: LIMIT, per: 60 };
app.get("/users/<int:id>", work === "limited" ? { rateLimit: quota } : {}, (req) => ({
  id: req.params.id,
  name: "Ada",
}));
// An API route, like the peers', which have no CSRF check.
app.post("/orders", { csrf: false, schema: { json: Order } }, (req) => req.valid.json);

app.get("/login", (req) => {
  login({ id: "ada" });
  return req.csrfToken();
});
app.post("/settings", async (req) => {
  req.session.set("theme", (await req.form()).get("theme"));
  return { saved: true };
});

if (work === "page") {
  app.configureTemplates(JINJA, { globals, filters });
  app.registerAuthBackend(
    "default",
    sessionBackend((id) => ({ id })),
  );
  app.get("/page", { authorize: true, rateLimit: { ...quota, key: (req) => String(req.user.id) } }, (req) =>
    render("page.html", { user: req.user.id, products }),
  );
}

await app.run({ port: 0 });
