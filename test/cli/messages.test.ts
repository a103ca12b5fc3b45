import { expect, setDefaultTimeout, test } from "bun:test";
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Templates } from "flasgo-bun/templates";
import { parsePo } from "../../src/templates/i18n/po-file.ts";
import { CLI, linkedProject, start, succeed } from "../support/process.ts";
import { lacks } from "../support/tools.ts";

setDefaultTimeout(30_000);

const FILES = {
  "translations/.keep": "",
  "app.ts": String.raw`import { Flasgo, gettext as t, ngettext } from "flasgo-bun";
const app = new Flasgo({ root: import.meta.dir });
app.configureTemplates("templates", { translations: "translations" });
// t("Commented out")
app.get("/", (req) => [
  // NOTE: A button.
  t('Don\'t ' + "go\u2026"),
  ngettext(
    "%(num)d file", "%(num)d files", 2),
  t(req.path), t("a" + req.path), t(""),
  import("./later.ts"),
]);
export default app;`,
  "later.ts": 'import { gettext } from "flasgo-bun";\nexport const text = <T>(): string => gettext(`Sign in`);',
  "unused.ts": 'gettext("Not imported");',
  "templates/page.html": String.raw`{# NOTE: In the menu. #}
{{ _("Sign in") }}|{{ pgettext("month", "May") }}|{{ _("on" if n else "off") }}|{{ _(n ~ "") }}|
{% trans trimmed user="Ada" %}
  Hello {{ user }},
  100% sure
{% endtrans %}|{% trans count=n %}One "cat"\{% pluralize %}{{ count }} cats{% endtrans %}|{% trans %}two
lines{% endtrans %}`,
};

async function extracted() {
  const project = linkedProject(FILES);
  const output = await succeed([...CLI, "messages"], project);
  return { project, output, pot: readFileSync(join(project, "translations/messages.pot")) };
}

test("messages finds the texts of the code and the templates, with their places and notes", async () => {
  const { output, pot } = await extracted();
  expect(output).toBe("Wrote 9 messages to translations/messages.pot.\n");
  expect(
    parsePo(pot)
      .slice(1)
      .map(({ context, message, plural }) => [context, message, plural].filter(Boolean).join("|")),
  ).toEqual([
    "Don't go…",
    "%(num)d file|%(num)d files",
    "Sign in",
    "month|May",
    "on",
    "off",
    "Hello %(user)s, 100%% sure",
    'One "cat"\\|%(count)s cats',
    "two\nlines",
  ]);
  expect(String(pot)).toContain('#. NOTE: A button.\n#: app.ts:7\nmsgid "Don');
  expect(String(pot)).toContain('#. NOTE: In the menu.\n#: later.ts:2\n#: templates/page.html:2\nmsgid "Sign in"');
  expect(String(pot)).toContain("#: app.ts:8\n#, python-format\n");
});

test.skipIf(lacks("msginit"))("gettext's tools make a catalog of it, in which every text is then found", async () => {
  const { project } = await extracted();
  const catalog = "translations/de/LC_MESSAGES/messages.po";
  mkdirSync(join(project, catalog, ".."), { recursive: true });
  const script = `msgfmt --check -o pot.mo translations/messages.pot && msginit --no-translator -l de_DE.UTF-8 -i translations/messages.pot -o new.po &&
    msgen new.po | msgfilter --keep-header -o ${catalog} sed 's/^/>/' &&
    msgmerge -U ${catalog} translations/messages.pot && msgfmt --check --statistics -o new.mo ${catalog}`;
  expect(await succeed(["sh", "-c", script], project, { LC_ALL: "C.utf8" })).toContain("9 translated messages.");
  const polish = await succeed(
    "msginit --no-translator -l pl_PL.UTF-8 -i translations/messages.pot -o -".split(" "),
    project,
  );
  expect(polish).toMatch(/nplurals=3.*msgstr\[2\]/s);
  const templates = new Templates(join(project, "templates"), { translations: join(project, "translations") });
  expect(templates.render("page.html", { n: 2 }, { locale: "de" })).toBe(
    "\n>Sign in|>May|>on|2|\n>Hello Ada, 100% sure|>2 cats|>two\n>lines",
  );
});

test("messages adds the errors of forms, for an app that has one", async () => {
  const schema = '{ "~standard": { version: 1, vendor: "own", validate: (value) => ({ value }) } }';
  const project = linkedProject({
    "app.ts": `import { defineForm, Flasgo } from "flasgo-bun";
      defineForm(${schema}, { name: {} });
      export default new Flasgo();`,
  });
  await succeed([...CLI, "messages"], project);
  expect(readFileSync(join(project, "messages.pot"), "utf8")).toContain('msgid "This field is required."');
});

test("messages writes nothing over a catalog, or while a template is broken", async () => {
  const project = linkedProject({ ...FILES, "de.po": "kept" });
  const refusal = async (...args: string[]) => (await start([...CLI, "messages", ...args], project).finished()).stderr;
  expect([await refusal("--out", "de.po"), readFileSync(join(project, "de.po"), "utf8")]).toEqual([
    expect.stringContaining("msgmerge"),
    "kept",
  ]);
  writeFileSync(join(project, "templates/bad.html"), "{% if %}");
  expect(await refusal("--out", "a.pot")).toContain("bad.html");
  expect(existsSync(join(project, "a.pot"))).toBe(false);
});
