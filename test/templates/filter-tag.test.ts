import { expect, test } from "bun:test";
import { Markup, TemplateError } from "flasgo-bun/templates";
import { FILTERS } from "../../src/templates/filters/index.ts";
import { render } from "./support.ts";

const filters = {
  append: (body: Markup, more: unknown) => body + Bun.inspect(more),
  paragraph: (body: Markup, id = "") => `<p${id}>${body}</p>`,
  label: (body: Markup, name: string) => new Markup(`${body}${Markup.escape(name)}`),
};
const context = { x: "<i>", list: ["<i>"], mapping: { "<i>": "<i>" }, error: new Error("<i>"), n: 1 };

test("no filter lets an argument or the body's values through, in any place", () => {
  const lists = [
    "",
    "x",
    "1, x",
    "x, x",
    "x, true",
    "1, 1, x",
    "3, x, x",
    '"a", x',
    '"d", x, true',
    "*list",
    "mapping",
  ];
  const keywords = ["default=x", "start=x", 'attribute="z", default=x', "wrapstring=x, width=1"];
  let rendered = 0;
  for (const name of [...Object.keys(FILTERS), "append"].filter((one) => one !== "safe")) {
    for (const applied of [...lists, ...keywords].map((args) => `${name}(${args})`)) {
      for (const source of [
        `{% filter ${applied} %}a b{{ x }}{% endfilter %}`,
        `{% filter ${applied}|join %}{% endfilter %}`,
        `{% set y | ${applied}|list|join %}a b{{ x }}{% endset %}{{ y }}`,
      ]) {
        try {
          expect(render(source, context, { filters }).toLowerCase(), source).not.toContain("<i>");
          rendered++;
        } catch (error) {
          if (!(error instanceof TemplateError)) throw error;
        }
      }
    }
  }
  expect(rendered).toBeGreaterThan(300);
}, 60_000);

test.each([
  ["{% filter join(x) %}ab{% endfilter %}", "a&lt;i&gt;b"],
  ['{% filter batch(99)|map("join")|map("striptags")|join %}{{ x }}{% endfilter %}', "&lt;i&gt;"],
  ["{% filter append(error.message) %}{% endfilter %}", "&quot;&lt;i&gt;&quot;"],
  ["{% autoescape false %}{% filter join(x) %}ab{% endfilter %}{% endautoescape %}", "a<i>b"],
  ['{% filter join("<br>") %}ab{% endfilter %}', "a<br>b"],
  ["{% filter title %}<b>{{ x }}</b>{% endfilter %}", "<B>&lt;i&gt;</b>"],
  ["{% filter paragraph %}{{ x }}{% endfilter %}", "<p>&lt;i&gt;</p>"],
  ["{% filter paragraph(n) %}<br>{% endfilter %}", "<p1><br></p>"],
  ["{% filter label(x) %}<br>{% endfilter %}", "<br>&lt;i&gt;"],
  ['{% filter replace("a", x) %}<br>a{% endfilter %}', "<br>&lt;i&gt;"],
])("%s", (source, html) => expect(render(source, context, { filters })).toBe(html));

test("an instance counts as text that may be raw", () => {
  expect(render("{% filter append(error) %}{% endfilter %}", context, { filters })).not.toContain("<i>");
});
