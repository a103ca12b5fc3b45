import { expect, spyOn, test } from "bun:test";
import { TemplateSecurityError, Templates } from "flasgo-bun/templates";
import { render } from "./support.ts";

class Account {
  _secret = "hunter2";
}

const open = (source: string, context: object) => render(source, context, { underscoreKeys: true });

test("with the option, a plain object's own keys are data", () => {
  const source = `{{ p._count.likes }} {{ p["_count"]|length }} {{ p|join }} {{ p|tojson }} {{ "_count" in p }} \
{{ [p]|sum(attribute="_count.likes") }} {{ p._nope is defined }}{% do p.update(_seen=1) %} {{ p._seen }}`;
  expect(open(source, { p: { _count: { likes: 2 } } })).toBe('2 1 _count {"_count": {"likes": 2}} True 2 False 1');
});

test("the option opens neither classes nor prototypes", () => {
  const context = { account: new Account(), plain: {}, heir: Object.create({ _secret: "hunter2" }) };
  expect(open("{{ account|tojson }}{{ heir._secret is defined }}", context)).toBe("{}False");
  for (const code of ["account._secret", "plain.__proto__", "plain.__defineGetter__", "plain.update(__proto__=1)"]) {
    expect(() => open(`{{ ${code} }}`, context), code).toThrow(TemplateSecurityError);
  }
});

test("without it, the error names the option", () => {
  expect(() => render("{{ p._count }}", { p: { _count: 1 } })).toThrow("underscoreKeys");
});

test.each([
  ["{{ p|tojson }}", 1],
  ["{% for key in p %}{% endfor %}", 1],
  ["{% for key, value in p.items() %}{% endfor %}", 1],
  ["{% if p %}{{ p.id }}{{ p|length }}{{ p.nope is defined }}{{ account|tojson }}{% endif %}", 0],
])("over two renders, %s logs %d lines", (source, count) => {
  using warn = spyOn(console, "warn").mockImplementation(() => {});
  const templates = new Templates({ source });
  for (const id of [1, 2]) templates.render("source", { p: { id, _count: 1 }, account: new Account() });
  expect(warn.mock.calls).toEqual(Array(count).fill([expect.stringMatching(/"_count".*underscoreKeys/)]));
});
