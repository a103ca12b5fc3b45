import { Database } from "bun:sqlite";
import { afterEach, expect, onTestFinished, setDefaultTimeout, setSystemTime, spyOn, test } from "bun:test";
import { serve } from "../support/app.ts";
import { eventually, tempFolder } from "../support/tools.ts";

setDefaultTimeout(60_000);
afterEach(() => setSystemTime());

const OLD = "correct horse battery";
const NEW = "another long password";

/** The tables of version 0.1. */
const FIRST_SCHEMA = `
  CREATE TABLE accounts (id INTEGER PRIMARY KEY AUTOINCREMENT, name TEXT NOT NULL UNIQUE COLLATE NOCASE, passwordHash TEXT NOT NULL);
  CREATE TABLE notes (
    id INTEGER PRIMARY KEY AUTOINCREMENT, owner INTEGER NOT NULL REFERENCES accounts, text TEXT NOT NULL,
    created TEXT NOT NULL DEFAULT CURRENT_TIMESTAMP, imageName TEXT, imageType TEXT, image BLOB
  );`;

/** A fresh copy of the site, on a database of that version which has Ada and her note. */
async function openSite() {
  const path = `${tempFolder()}/notes.sqlite`;
  using db = new Database(path);
  db.run(FIRST_SCHEMA);
  db.run("INSERT INTO accounts VALUES (1, 'Ada', ?)", [await Bun.password.hash(OLD)]);
  db.run(
    "INSERT INTO notes (owner, text, imageName, imageType, image) VALUES (1, 'Kept', 'a.gif', 'image/gif', x'474946')",
  );

  process.env.FLASGO_DATABASE = path;
  const { default: app } = await import(`../../examples/notes/app.ts?${crypto.randomUUID()}`).finally(
    () => delete process.env.FLASGO_DATABASE,
  );
  const info = spyOn(app.logger, "info").mockImplementation(() => {});
  const warn = spyOn(app.logger, "warn").mockImplementation(() => {});
  onTestFinished(() => [info, warn].forEach((spy) => void spy.mockRestore()));
  // Stopping it closes the database.
  await serve(app);

  const links = () => info.mock.calls.flatMap(([{ link }]) => link ?? []);
  return {
    app,
    links,
    async logIn(password: string, name = "Ada") {
      const client = app.testClient();
      await client.post("/login", { form: { name, password } });
      return client;
    },
    async askForLink() {
      const earlier = links().length;
      await app.testClient().post("/password/reset", { form: { name: "ada" } });
      return eventually(() => links()[earlier]);
    },
  };
}

const isIn = async (client) => (await client.get("/notes/")).status === 200;

test("an existing database opens whole", async () => {
  const client = await (await openSite()).logIn(OLD);
  expect(await (await client.get("/notes/")).text()).toContain("Kept");
  expect(await (await client.get("/notes/1/image")).text()).toBe("GIF");
});

test("a copied cookie ends at logout", async () => {
  const { app, logIn } = await openSite();
  const [owner, thief] = [await logIn(OLD), app.testClient()];
  thief.cookies.set("__Host-flasgo-session", owner.cookies.get("__Host-flasgo-session"));
  expect(await isIn(thief)).toBe(true);
  await owner.post("/logout");
  expect(await isIn(thief)).toBe(false);
});

test("a password change needs the old one, logs out elsewhere, and voids reset links", async () => {
  const { app, logIn, askForLink } = await openSite();
  const [here, elsewhere, link] = [await logIn(OLD), await logIn(OLD), await askForLink()];
  expect((await here.post("/password", { form: { currentPassword: "wrong", password: NEW } })).status).toBe(422);
  expect(await isIn(elsewhere)).toBe(true);
  await here.post("/password", { form: { currentPassword: OLD, password: NEW } });
  expect([await isIn(here), await isIn(elsewhere)]).toEqual([true, false]);
  expect([await isIn(await logIn(OLD)), await isIn(await logIn(NEW))]).toEqual([false, true]);
  expect((await app.testClient().get(link)).status).toBe(403);
});

test("a reset link works once, even for two who race, and logs out elsewhere", async () => {
  const { app, logIn, askForLink } = await openSite();
  const [elsewhere, link] = [await logIn(OLD), await askForLink()];
  const use = async () => (await app.testClient().post(link, { form: { password: NEW } })).status;
  expect((await Promise.all([use(), use()])).sort()).toEqual([303, 403]);
  expect([await use(), await isIn(elsewhere), await isIn(await logIn(NEW))]).toEqual([403, false, true]);
});

test("a reset link cannot be changed, and lasts an hour", async () => {
  const { app, askForLink } = await openSite();
  const link = await askForLink();
  const open = async (url) => (await app.testClient().get(url)).status;
  expect([await open(link), await open(link.replace("/reset/", "/reset/A"))]).toEqual([200, 403]);
  setSystemTime(Date.now() + 3_602_000);
  expect(await open(link)).toBe(403);
});

test("an unknown name gets the same words, after the same work", async () => {
  const { app, logIn, links } = await openSite();
  const verify = spyOn(Bun.password, "verify");
  onTestFinished(() => verify.mockRestore());
  await logIn("wrong");
  await logIn("wrong", "Nobody");
  const [known, unknown] = verify.mock.calls.map(([, hash]) => hash.split("$").slice(0, 4));
  expect(unknown).toEqual(known);

  const ask = async (name) => {
    const response = await app.testClient().post("/password/reset", { form: { name }, followRedirects: true });
    return (await response.text()).replace(/value=".+?"/, "");
  };
  expect(await ask("Nobody")).toBe(await ask("Ada"));
  expect(await eventually(() => links().length)).toBe(1);
});
