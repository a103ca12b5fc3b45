import { describe, expect, test } from "bun:test";
import { runInNewContext } from "node:vm";
import { TemplateError, TemplateSecurityError, Templates, UndefinedError } from "flasgo-bun/templates";
import { render } from "./support.ts";

class Account {
  _secret = "hunter2";
  name = "ada";
  _reveal() {
    return this._secret;
  }
}

const context = () => ({
  plain: { _secret: "hunter2", name: "ada" },
  account: new Account(),
  list: [1],
  text: "a",
  number: 1,
  map: new Map(),
  date: new Date(0),
  fn: () => 1,
  generator: (function* () {})(),
  Account,
});

const ROUTES = [
  "{{ VALUE.NAME }}",
  "{{ VALUE.NAME() }}",
  '{{ VALUE["NAME"] }}',
  '{{ VALUE["" ~ "NAME"] }}',
  '{{ VALUE["NAME"|safe] }}',
  '{{ VALUE|attr("NAME") }}',
  '{{ [VALUE]|map(attribute="NAME")|join }}',
  '{{ [VALUE]|join(attribute="NAME") }}',
  '{{ [VALUE]|selectattr("NAME")|list }}',
  '{{ ([VALUE]|groupby("NAME"))[0][0] }}',
  '{{ "{0.NAME}".format(VALUE) }}',
  '{{ "{v[NAME]}".format_map({"v": VALUE}) }}',
];

describe("what is withheld", () => {
  const values = [...Object.keys(context()), "range", "namespace()", "{}", "text.upper", "(text|safe)"];

  test.each(["constructor", "__proto__", "prototype", "__defineGetter__", "_secret", "_reveal"])(
    "%s, by every route",
    (name) => {
      for (const source of ROUTES.flatMap((route) => values.map((value) => route.replace("VALUE", value)))) {
        expect(() => render(source.replace("NAME", name), context()), source).toThrow(TemplateSecurityError);
      }
    },
  );

  test.each(["call", "apply", "bind", "caller", "arguments"])("a function's %s", (name) => {
    for (const route of ROUTES) {
      expect(() => render(route.replace("VALUE", "fn").replace("NAME", name), context())).toThrow(
        TemplateSecurityError,
      );
    }
  });

  test("the routes do reach what is public", () => {
    for (const route of ROUTES.filter((one) => !one.includes("NAME()"))) {
      expect(render(route.replace("VALUE", "plain").replace("NAME", "name"), context())).toContain("ada");
    }
  });

  test.each([
    "globalThis",
    "process",
    "Bun",
    "require",
    "Function",
    "eval",
    "this",
    "constructor",
    "__proto__",
    "toString",
    "helpers",
    "out",
  ])("the name %s", (name) => expect(() => render(`{{ ${name} }}`)).toThrow(UndefinedError));

  test.each([
    "list.map",
    "list.push",
    "plain.hasOwnProperty",
    "map.forEach",
    "generator.next",
    "text.repeat",
    "plain[['__proto__']]",
  ])("JavaScript's own %s", (lookup) => expect(render(`{{ ${lookup} is defined }}`, context())).toBe("False"));

  test("private members are not listed", () => {
    const source =
      '{{ plain }}{{ plain.items() }}{{ plain|tojson }}{{ account|tojson }}{{ dict(**plain) }}{{ plain.get("_secret") }}';
    expect(render(source, context())).not.toContain("hunter2");
    expect(() => render('{{ "%(_secret)s" % plain }}', context())).toThrow(TemplateError);
  });

  test("data may have any public name, and _id", () => {
    const row = JSON.parse('{ "constructor": "Ferrari", "call": 2, "_id": 3 }');
    expect(render("{{ row.constructor }} {{ row.call }} {{ row._id }}", { row })).toBe("Ferrari 2 3");
  });
});

describe("prototypes", () => {
  test.each([
    '{% do plain.update({"__proto__": {"polluted": 1}}) %}',
    '{% do plain.setdefault("constructor", 1) %}',
    "{% do root.update(polluted=1) %}",
    "{% do own.update(polluted=1) %}",
    "{% set plain.polluted = 1 %}",
  ])("%s is refused", (source) => {
    expect(() => render(source, { ...context(), root: Object.prototype, own: Account.prototype })).toThrow(
      TemplateError,
    );
    expect("polluted" in new Account()).toBe(false);
  });

  test("a template's own mappings hold such keys as data, and keep them from the app's functions", () => {
    const target = {};
    const source = '{% set d = {"__proto__": {"polluted": 1}} %}{{ d|length }}{% do merge(d) %}';
    expect(render(source, { merge: (values: object) => Object.assign(target, values) })).toBe("1");
    expect("polluted" in target).toBe(false);
  });
});

describe("text stays text", () => {
  test.each(['"; throw 1; "', `\`\${missing()}\``, "\\", "*/ \u2028 //", "\ud800"])(
    "%j as source, string and name",
    (text) => {
      const quoted = `"${text.replace(/["\\]/g, "\\$&")}"`;
      const templates = new Templates({ [text]: `${text} {{ o[${quoted}] }}` });
      expect(templates.render(text, { o: { [text]: 1 } })).toBe(`${text} 1`);
    },
  );

  test("escaping is on whatever the file's extension", () => {
    expect(new Templates({ "a.txt": "{{ x }}" }).render("a.txt", { x: `<'&">` })).toBe("&lt;&#x27;&amp;&quot;&gt;");
  });

  test("tojson cannot end a script or a single-quoted attribute", () => {
    const value = { "</script>": "<!-- ' & \u2028" };
    const json = render("{{ value|tojson }}", { value });
    expect(json).not.toMatch(/[<>&'\u2028]/);
    expect(JSON.parse(json)).toEqual(value);
  });

  test.each([
    "{% filter striptags %}{{ x }}{% endfilter %}",
    "{% filter default(x, true) %}{% endfilter %}",
    "{% set y | striptags %}{{ x }}{% endset %}{{ y }}",
    '{{ "a\nb"|safe|indent(x) }}',
    '{{ "a b c d e f g h i j k l m n o p"|safe|truncate(20, end=x) }}',
    '{{ "a"|safe|replace("a", x) }}',
    '{{ "www.example.com"|urlize(target=x, rel=x) }}',
    "{{ {'a': x}|xmlattr }}",
    "{{ {'__html__': x} }}",
  ])("%s does not let a tag through", (source) => {
    const html = render(source, { x: "<script>" });
    expect(html).toContain("&lt;script&gt;");
    expect(html).not.toContain("<script>");
  });
});

test("an imported template keeps nothing from one render to the next", () => {
  const templates = new Templates({
    lib: "{% set seen = [] %}",
    page: '{% from "lib" import seen %}{% do seen.append(x) %}{{ seen }}',
  });
  expect([1, 2].map((x) => templates.render("page", { x }))).toEqual(["[1]", "[2]"]);
});

describe("a class that extends a built-in one", () => {
  test("cannot be used to change a prototype", () => {
    class Model extends Object {}
    const prototype = {};
    const source = '{% do Model.assign(Model.getPrototypeOf(o), {"isAdmin": true}) %}';
    expect(() => render(source, { Model, o: Object.create(prototype) })).toThrow(UndefinedError);
    expect(prototype).toEqual({});
  });

  test.each<[string, unknown]>([
    ["getOwnPropertyDescriptor", Object],
    ["captureStackTrace", Error],
    ["captureStackTrace", TypeError],
    ["from", Array],
    ["groupBy", Map],
    ["withResolvers", Promise],
    ["from", Uint8Array],
    ["lastMatch", RegExp],
    ["allocUnsafe", Buffer],
    ["assign", runInNewContext("Object")],
  ])("has its own statics, but not %s", (name, base) => {
    class Parent extends (base as new () => object) {
      static label = "ours";
    }
    class Child extends Parent {}
    const source = "{{ Child.label }} {{ Child[name] is defined }} {{ base|attr(name) is defined }}";
    expect(name in Child).toBe(true);
    expect(render(source, { Child, base, name })).toBe("ours False False");
  });
});
