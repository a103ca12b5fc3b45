import { flash, getFlashedMessages, login, logout, Markup, sessionBackend } from "flasgo-bun";
import { makeApp } from "../../support/app.ts";

/** A site with logins. Its routes take any method, and only `/save` checks for CSRF. */
export function accountsApp(options: Parameters<typeof makeApp>[0] = {}) {
  const { app, logs } = makeApp(options);
  const open = { methods: ["GET", "POST"], csrf: false };
  app.registerAuthBackend(
    "default",
    sessionBackend((id) => ({ id })),
  );
  app.route("/login/<name>", open, (req) => login({ id: req.params.name }, { remember: !req.query.has("brief") }));
  app.route("/logout", open, () => logout());
  app.route("/set/<value>", open, (req) => req.session.set("value", req.params.value));
  app.route("/flash", open, () => flash("Thanks"));
  app.get("/flashes", () => getFlashedMessages().map(({ message }) => message));
  app.get("/me", (req) => `${req.user.id || "nobody"} ${req.session.get("value") ?? "-"}`);
  app.get("/page", () => new Markup("<p>"));
  app.post("/save", () => "saved");
  return { app, logs };
}

/** One request with exactly these session cookies. `cookie` is the value that the response sets. */
export async function visit(app, path: string, cookies: string | string[] = [], init: RequestInit = {}) {
  const pairs = [cookies].flat().map((value) => `flasgo-session=${value}`);
  const headers = { ...(pairs.length > 0 && { cookie: pairs.join("; ") }), ...init.headers };
  const response: Response = await app.fetch(new Request(new URL(path, "http://localhost").href, { ...init, headers }));
  const lines = response.headers.getSetCookie().filter((line) => line.startsWith("flasgo-session="));
  const cookie = /=([^;]*)/.exec(lines.at(-1) ?? "")?.[1];
  return { response, status: response.status, text: await response.text(), lines, cookie };
}

export async function loggedIn(app, name: string): Promise<string> {
  return (await visit(app, `/login/${name}`)).cookie;
}

export async function whoIs(app, cookies: string | string[]): Promise<string> {
  return (await visit(app, "/me", cookies)).text;
}

/** A store as a user would write it, which also records what it is asked. */
export class MapStore {
  readonly rows = new Map();
  readonly calls: string[] = [];
  /** The methods that fail. */
  broken: string[] = [];

  #hear(method: string): void {
    this.calls.push(method);
    if (this.broken.includes(method)) throw new Error("The store is out.");
  }

  async load(key) {
    this.#hear("load");
    return this.rows.get(key);
  }

  async create(key, session) {
    this.#hear("create");
    this.rows.set(key, session);
  }

  async update(key, changes) {
    this.#hear("update");
    if (this.rows.has(key)) this.rows.set(key, { ...this.rows.get(key), ...changes });
    return this.rows.has(key);
  }

  async delete(key) {
    this.#hear("delete");
    return this.rows.delete(key);
  }

  async deleteByUser(userId) {
    this.#hear("deleteByUser");
    for (const [key, session] of this.rows) if (session.userId === userId) this.rows.delete(key);
  }
}

/** The options for each kind of session, to run a test on both. */
export const KINDS: [string, () => object][] = [
  ["in the cookie", () => ({})],
  ["in a store", () => ({ sessionStore: new MapStore() })],
];
