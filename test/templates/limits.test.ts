import { expect, test } from "bun:test";
import { TemplateSecurityError, TemplateSyntaxError, Templates } from "flasgo-bun/templates";
import { failureOf, render } from "./support.ts";

const FOREVER = (body: string) =>
  `{% for i in range(99999) %}{% for j in range(99999) %}${body}{% endfor %}{% endfor %}`;
const DOUBLING = (start: string, next: string) =>
  `{% set n = namespace(v=${start}) %}{% for i in range(90) %}{% set n.v = ${next} %}{% endfor %}`;
const TREE = DOUBLING("[]", "[n.v, n.v]");

test.each([
  ["a range", "{{ range(100001) }}"],
  ["loops with no output", FOREVER("")],
  ["a loop's filter", "{% for i in range(99999) %}{% for j in range(99999) if false %}{% endfor %}{% endfor %}"],
  ["a long loop body", FOREVER("{% do i.x %}".repeat(50))],
  ["a list that grows under its loop", "{% set l = [1] %}{% for x in l %}{% do l.append(x) %}{% endfor %}"],
  ["an endless generator", "{% for x in endless() %}{% endfor %}"],
  ["output", FOREVER("x".repeat(1000))],
  ["output with no loop", `{% set s = ("x" * 9999999)|safe %}${"{{ s }}".repeat(4)}`],
  ["captured output", `{% set s %}${FOREVER("x".repeat(1000))}{% endset %}`],
  ["a macro that calls itself", "{% macro m() %}{{ m() }}{% endmacro %}{{ m() }}"],
  [
    "a macro that branches",
    "{% macro m(n) %}{% if n %}{{ m(n - 1) }}{{ m(n - 1) }}{% endif %}{% endmacro %}{{ m(99) }}",
  ],
  ["a recursive loop", "{% for x in [1] recursive %}{{ loop([1]) }}{% endfor %}"],
  ["a block that renders itself", "{% block a %}{{ self.a() }}{% endblock %}"],
  ["an include of itself", '{% include "main" %}'],
  ["an import of itself", '{% import "main" as m %}'],
  ["extending itself", '{% extends "main" %}'],
  ["missing includes", FOREVER('{% include "x" ~ j ignore missing %}')],
  ["a list that holds itself", "{% set l = [] %}{% do l.append(l) %}{{ l }}"],
  ["a doubled string", DOUBLING('"x"', "n.v ~ n.v")],
  ["a doubled list", DOUBLING("[1]", "n.v + n.v")],
  ["a squared number", DOUBLING("3", "n.v * n.v")],
  ["printing a shared tree", `${TREE}{{ n.v }}`],
  ["serialising a shared tree", `${TREE}{{ n.v|tojson }}`],
  ["comparing shared trees", `${TREE}{% set a = n.v %}${TREE}{{ a == n.v }}`],
  ["passing on a shared tree", `${TREE}{{ endless(n.v) }}`],
  ["summing lists", "{{ ([[1] * 9999] * 9999)|sum(start=[]) }}"],
  ["comparing long strings", `{% set s = "x" * 9999999 %}${FOREVER('{% do s ~ j < "a" %}')}`],
  ...[
    '"x" * 10 ** 9',
    "[1] * 10 ** 9",
    "9 ** 999999999",
    '("9" * 99999)|int',
    '"x"|center(10 ** 9)',
    '"x".ljust(10 ** 9)',
    '"x".zfill(10 ** 9)',
    '"\t".expandtabs(10 ** 9)',
    '("x\n" * 99999)|indent(99999)',
    '"%999999999s" % "x"',
    '"%.999999999f" % 1',
    '"{:999999999}".format(1)',
    '"{:0999999999,}".format(1)',
    '("{0}" * 9999).format("x" * 99999)',
    '("x" * 99999)|replace("x", "y" * 99999)',
    '(["x" * 99999] * 99999)|join',
    '("x " * 99999)|wordwrap(1, wrapstring="y" * 99999)',
    '("a" * 999999 ~ "b") in "a" * 9999999',
    "[[1]]|tojson(10 ** 9)",
    "[1]|batch(10 ** 9, 0)",
    "[1]|slice(10 ** 9)",
    "range(99999)|batch(1)|unique",
    "lipsum(10 ** 9)",
    "dict(*[1] * 999999)",
  ].map((expression) => [expression, `{{ ${expression} }}`]),
])(
  "stops %s",
  (_, main) => {
    function* endless() {
      for (;;) yield 1;
    }
    expect(failureOf(() => new Templates({ main }).render("main", { endless }))).toBeInstanceOf(TemplateSecurityError);
  },
  30_000,
);

test.each([
  ["brackets", `{{ ${"(".repeat(9999)}1${")".repeat(9999)} }}`],
  ["tags", "{% if 1 %}".repeat(9999)],
  ["signs", `{{ ${"-".repeat(9999)}1 }}`],
  ["negations", `{{ ${"not ".repeat(9999)}1 }}`],
  ["conditions", `{{ ${"1 if 1 else ".repeat(9999)}1 }}`],
  ["sums", `{{ 1${" + 1".repeat(9999)} }}`],
  ["comparisons", `{{ 1${" < 1".repeat(9999)} }}`],
  ["lookups", `{{ a${".a".repeat(9999)} }}`],
  ["filters", `{% filter e${"|e".repeat(9999)} %}{% endfilter %}`],
  ["targets", `{% set ${"(".repeat(9999)}a = 1 %}`],
])("refuses deeply nested %s", (_, source) => {
  const error = failureOf(() => render(source));
  expect(error).toBeInstanceOf(TemplateSyntaxError);
  expect(error.message).toMatch(/over \d+/);
});

test("renders what is just within the caps", () => {
  expect(render("{{ range(100000)|length }}")).toBe("100000");
  expect(render(`${"{% for x in [1] %}".repeat(90)}{{ x${" + 1".repeat(390)} }}${"{% endfor %}".repeat(90)}`)).toBe(
    "391",
  );
  expect(render(`{% if 0 %}${"{% elif 0 %}".repeat(9999)}{% else %}last{% endif %}`)).toBe("last");
  expect(render("{% macro m(n) %}{{ m(n - 1) if n else 'end' }}{% endmacro %}{{ m(240) }}")).toBe("end");
});

test("renders a table of 100,000 rows", () => {
  const rows = Array.from({ length: 100_000 }, (_, id) => ({ id, name: `name ${id}` }));
  const source =
    '{% for r in rows %}<tr><td>{{ loop.index }}/{{ rows|length }}<td>{{ r.name|title }}<td>{{ "%.2f"|format(r.id) }}{% endfor %}';
  expect(render(source, { rows })).toEndWith("<tr><td>100000/100000<td>Name 99999<td>99999.00");
}, 30_000);

test("each render has a fresh allowance, and one within another does not", () => {
  const heavy = "{% for i in range(50) %}{% do range(99999) %}{% endfor %}";
  expect(Array.from({ length: 5 }, () => render(heavy)).join("")).toBe("");
  expect(() => render("{% for i in range(5) %}{{ inner() }}{% endfor %}", { inner: () => render(heavy) })).toThrow(
    TemplateSecurityError,
  );
}, 30_000);

test.each([
  "(1).toFixed(big)",
  "(1).toFixed([big])",
  "(1).toFixed(big|safe)",
  "(1).toPrecision(big)",
  "(1).toLocaleString('en', note=big)",
  "(1).toLocaleString(['en'] * 9999)",
  "date.toJSON(big)",
  "query.set('a', big)",
  "set('a', big)",
  "filled.toString()",
  "encode(big)",
  "JSON.stringify({'a': [big]})",
  "_(big)",
  "_('%(a)s', a=big)",
  "pgettext(big, 'a')",
])(
  "a loop pays for the text of %s",
  (call) => {
    const big = `${"0".repeat(4_000_000)}1`;
    const [query, filled] = [new URLSearchParams(), new URLSearchParams({ big })];
    const context = { big, date: new Date(0), query, filled, encode: encodeURIComponent, JSON };
    const source = `{% set set = query.set %}{% for i in range(99) %}{% do ${call} %}{% endfor %}`;
    expect(failureOf(() => render(source, context))).toBeInstanceOf(TemplateSecurityError);
  },
  30_000,
);

const fields = Array.from({ length: 20_000 }, (_, index) => [`k${index}`, "v"]);
const CONTAINERS = {
  query: () => new URLSearchParams(fields),
  form: () => fields.reduce((form, [name, value]) => form.append(name, value) ?? form, new FormData()),
  url: () => new URL(`http://example.com/?${new URLSearchParams(fields)}`),
  headers: () => new Headers({ a: "x".repeat(100_000) }),
  cookies: () => new Bun.CookieMap(fields),
  bytes: () => Buffer.alloc(1_000_000),
  buffer: () => new ArrayBuffer(1_000_000),
  blob: () => new Blob([Buffer.alloc(100_000)]),
  set: () => new Set(fields.keys()),
  text: () => "x".repeat(100_000),
};

test.each([
  ["query", "v.get('z')"],
  ["query", "v.sort()"],
  ["query", "(v|attr('has'))('z')"],
  ["query", "[v.has][0]('z')"],
  ["form", "v.has('z')"],
  ["url", "v.searchParams.append('a', 'b'), v.href"],
  ["headers", "v.append('a', 'b')"],
  ["cookies", "v.has('z')"],
  ["bytes", "v.indexOf('z')"],
  ["buffer", "v.slice(1)"],
  ["blob", "v.arrayBuffer()"],
  ["set", "structuredClone(v)"],
  ["text", "v.string|first"],
])(
  "a loop pays for the size of the %s in %s",
  (kind, call) => {
    const context = { v: CONTAINERS[kind](), structuredClone };
    const source = (turns: number) => `{% for i in range(${turns}) %}{% do ${call} %}{% endfor %}done`;
    expect(render(source(10), context)).toBe("done");
    expect(failureOf(() => render(source(2000), context))).toBeInstanceOf(TemplateSecurityError);
  },
  30_000,
);

test("a method that touches little of a large container pays little", () => {
  const source =
    "{% for i in range(20000) %}{% do bytes.readUInt8(i), query.append('a', i) %}{% endfor %}{{ query.size }}";
  expect(render(source, { bytes: CONTAINERS.bytes(), query: CONTAINERS.query() })).toBe("40000");
});

test("the text that goes through the app's own functions is not counted", () => {
  const same = (text: string) => text;
  const source = "{% for i in range(99) %}{% do same(big), tied(big) %}{% endfor %}done";
  expect(render(source, { big: "x".repeat(4_000_000), same, tied: same.bind(null) })).toBe("done");
});
