import { resolve } from "node:path";
import { Flasgo, redirect, render, urlFor } from "flasgo-bun";
import { accountBackend, accountPages } from "./accounts.ts";
import { notePages } from "./notes.ts";
import { passwordPages } from "./passwords.ts";
import { Store } from "./store.ts";

const DAY = 24 * 60 * 60;
const file = Bun.env.FLASGO_DATABASE || "notes.sqlite";
const database = file === ":memory:" ? file : resolve(file);
// No other subdomain can plant a __Host- cookie. It needs HTTPS, which a development server lacks.
const prefix = Bun.env.FLASGO_DEBUG === "true" ? "" : "__Host-";

const app = new Flasgo({
  root: import.meta.dir,
  staticFolder: "static",
  templateFolder: "templates",
  sessionStore: `sqlite:${database}`,
  rateLimit: { default: "300/minute" },
  csp: { "form-action": ["'self'"] },
  settings: {
    SESSION_COOKIE_NAME: `${prefix}flasgo-session`,
    CSRF_COOKIE_NAME: `${prefix}flasgo-csrf`,
    SECURITY_HEADERS: { "cross-origin-opener-policy": "same-origin" },
    SESSION_REFRESH_EACH_REQUEST: true,
    SESSION_ABSOLUTE_MAX_AGE: 30 * DAY,
  },
});

const store = new Store(database);
app.onShutdown(() => store.close());

app.registerAuthBackend("default", accountBackend(store));
app.register(accountPages(store));
app.register(passwordPages(app, store));
app.register(notePages(store));

app.get("/", { name: "home" }, (req) =>
  req.user.isAuthenticated ? redirect(urlFor("notes.list")) : render("home.html"),
);

app.errorHandler(401, (req) => redirect(urlFor("accounts.login", { next: req.method === "GET" ? req.path : null })));
for (const status of [403, 404, 413, 429]) {
  app.errorHandler(status, (_req, error) => render("error.html", { status, detail: error.detail }));
}

export default app;
