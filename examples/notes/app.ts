import { Flasgo, redirect, render, urlFor } from "flasgo-bun";
import { accountBackend, accountPages } from "./accounts.ts";
import { notePages } from "./notes.ts";
import { Store } from "./store.ts";

const app = new Flasgo({
  root: import.meta.dir,
  staticFolder: "static",
  templateFolder: "templates",
  rateLimit: { default: "300/minute" },
});

// Any FLASGO_* variable is a setting, so FLASGO_DATABASE chooses the file.
const store = new Store(String(app.settings.DATABASE ?? "notes.sqlite"));
app.onShutdown(() => store.close());

app.registerAuthBackend("default", accountBackend(store));
app.register(accountPages(store));
app.register(notePages(store));

app.get("/", { name: "home" }, (req) =>
  req.user.isAuthenticated ? redirect(urlFor("notes.list")) : render("home.html"),
);

app.errorHandler(401, (req) => redirect(urlFor("accounts.login", { next: req.method === "GET" ? req.path : null })));
for (const status of [403, 404, 413, 429]) {
  app.errorHandler(status, (_req, error) => render("error.html", { status, detail: error.detail }));
}

export default app;
