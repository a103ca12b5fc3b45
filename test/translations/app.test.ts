import { expect, test } from "bun:test";
import { join } from "node:path";
import { abort, getLocale, gettext, ngettext, render } from "flasgo-bun";
import { makeApp, serve } from "../support/app.ts";
import { BUN, linkedProject, succeed } from "../support/process.ts";
import { tempFolder } from "../support/tools.ts";
import { catalogFiles, POLISH_RULE, pair, po } from "./support.ts";

const CATALOGS = catalogFiles({
  de: po(pair("Hello %(name)s", "<b>Hallo</b> %(name)s") + pair("Lost", "Verloren")),
  pl: po(
    'msgid "%(num)d file"\nmsgid_plural "%(num)d files"\nmsgstr[0] "plik"\nmsgstr[1] "%(num)d pliki"\nmsgstr[2] "%(num)d plików"',
    { rule: POLISH_RULE },
  ),
});
const TEMPLATES = {
  page: '{% from "lib" import hello %}{{ get_locale() }} {{ hello("<i>") }}',
  lib: "{% macro hello(name) %}{% trans %}Hello {{ name }}{% endtrans %}{% endmacro %}",
  filtered: "{{ 1|lost }}",
};

function site(options = {}, files = CATALOGS) {
  const { app, logs } = makeApp({ root: tempFolder(files) });
  const filters = { lost: () => `${getLocale()} ${gettext("Lost")}` };
  app.configureTemplates(TEMPLATES, { translations: "translations", filters, ...options });
  app.get("/", () => render("page"));
  app.get("/german", () => render("page", {}, { locale: "de" }));
  app.get("/plain", () => "plain");
  app.get("/late", async () => {
    await Promise.resolve();
    return [gettext("Hello %(name)s", { name: "<i>" }), ngettext("%(num)d file", "%(num)d files", 3), getLocale()];
  });
  app.get("/gone", () => abort(404));
  app.errorHandler(404, () => gettext("Lost"));
  const get = (path: string, language: string, headers = {}) =>
    app.testClient().get(path, { headers: { "accept-language": language, ...headers } });
  return { app, logs, get, text: async (...args: Parameters<typeof get>) => (await get(...args)).text() };
}

test("a page is in the visitor's language, with its values escaped", async () => {
  const { url } = await serve(site().app);
  const page = (language: string) => fetch(url, { headers: { "accept-language": language } }).then((it) => it.text());
  expect(await Promise.all(["de-CH,en;q=0.5", "fr"].map(page))).toEqual([
    "de <b>Hallo</b> &lt;i&gt;",
    "en Hello &lt;i&gt;",
  ]);
});

test("handlers get plain text, each in its own request's language", async () => {
  const { get } = site();
  expect(await Promise.all(["de", "pl"].map(async (language) => (await get("/late", language)).json()))).toEqual([
    ["<b>Hallo</b> <i>", "3 files", "de"],
    ["Hello <i>", "3 pliki", "pl"],
  ]);
});

test("only what was translated varies on the language, error pages too", async () => {
  const { get, text } = site();
  const varies = async (path: string) => /Accept-Language/.test((await get(path, "de")).headers.get("vary"));
  expect(await Promise.all(["/", "/late", "/gone", "/nowhere", "/plain"].map(varies))).toEqual([
    true,
    true,
    true,
    true,
    false,
  ]);
  expect(await text("/nowhere", "de")).toBe("Verloren");
});

test("a stream, which may be translated after its headers have left, varies on the language, and a file does not", async () => {
  const { app, get } = site();
  app.get("/file", () => Bun.file(import.meta.path));
  app.get("/stream", () => {
    const pull = async (stream) => {
      await new Promise(setImmediate);
      stream.enqueue(Buffer.from(gettext("Lost")));
      stream.close();
    };
    return new ReadableStream({ pull });
  });
  const [stream, file] = [await get("/stream", "de"), await get("/file", "de")];
  expect([await stream.text(), stream.headers.get("vary")]).toEqual(["Verloren", "Accept-Language"]);
  expect([await file.text(), file.headers.get("vary")]).toEqual([await Bun.file(import.meta.path).text(), null]);
});

test("the locale option comes first, where it names a language that there is", async () => {
  const { text } = site({ locale: (req) => req.cookies.get("lang") });
  const pages = ["lang=pl", "lang=en", "lang=xx", "lang=../de", ""].map((cookie) => text("/", "de", { cookie }));
  expect((await Promise.all(pages)).map((page) => page.slice(0, 2))).toEqual(["pl", "en", "de", "de", "de"]);
  expect(await text("/german", "pl", { cookie: "lang=pl" })).toStartWith("de <b>Hallo");
});

test("outside a request, a render names its locale, which its filters follow", () => {
  const { app } = site();
  expect([app.renderTemplate("filtered", {}, { locale: "de" }), app.renderTemplate("filtered")]).toEqual([
    "de Verloren",
    "en Lost",
  ]);
  expect([gettext("Lost"), ngettext("%(num)d a", "%(num)d %(b)s", 2, { b: "b" }), getLocale()]).toEqual([
    "Lost",
    "2 b",
    undefined,
  ]);
});

test("mistakes in the set-up are named", async () => {
  expect(() => site({ translations: "nope" })).toThrow('The translations folder "nope" does not exist');
  expect(() => site({ translations: undefined, locale: () => "de" })).toThrow("needs the option translations");
  expect(() => site({ locale: "de" })).toThrow("is a function");
  expect(() => site({ sourceLocale: "English" })).toThrow("sourceLocale must be a locale");
  expect(site({}, catalogFiles({ de: po(pair("a", "%(b)s")) })).logs).toMatchObject([{ level: "warn", count: 1 }]);
  const { get, logs } = site({ locale: async () => "de" });
  expect([(await get("/", "de")).status, String(logs[0].err)]).toEqual([
    500,
    expect.stringContaining("cannot be async"),
  ]);
});

test("catalogs work in a compiled binary", async () => {
  const main = `import { Flasgo, gettext, render } from "flasgo-bun";
    const app = new Flasgo({ settings: { SECRET_KEY: "x".repeat(32) } });
    app.configureTemplates({ page: '{{ _("Lost") }} {{ own }}' }, { translations: "translations" });
    app.get("/", () => render("page", { own: gettext("Lost") }));
    console.log(await (await app.fetch(new Request("http://localhost/", { headers: { "accept-language": "de" } }))).text());`;
  const project = linkedProject({ ...CATALOGS, "main.ts": main });
  await succeed(
    [BUN, "build", "--compile", "--minify", "--asset", "translations", "main.ts", "--outfile", "app"],
    project,
  );
  expect(await succeed([join(project, "app")], tempFolder())).toBe("Verloren Verloren\n");
}, 60_000);
