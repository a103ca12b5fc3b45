import { Database } from "bun:sqlite";
import { describe, expect, test } from "bun:test";
import { Markup, Templates, UndefinedError } from "flasgo-bun/templates";
import { failureOf, render } from "./support.ts";

class Person {
  static readonly TABLE = "people";
  readonly #first = "Ada";
  role = "admin";
  get name() {
    return `${this.#first} L.`;
  }
  greet(whom: string) {
    return `${this.#first} greets ${whom}`;
  }
}

describe("values", () => {
  test("a class instance has its fields, getters and methods, inherited ones too", () => {
    const source =
      '{{ p.role }}|{{ p["name"] }}|{{ p.greet("<x>") }}|{% set f = p.greet %}{{ f("y") }}|{{ m.Person.TABLE }}';
    const context = { p: new (class extends Person {})(), m: { Person } };
    expect(render(source, context)).toBe("admin|Ada L.|Ada greets &lt;x&gt;|Ada greets y|people");
  });

  test("a context can be an instance or a Map", () => {
    expect(render('{{ name }} {{ greet("x") }}', new Person())).toBe("Ada L. Ada greets x");
    expect(render("{{ a }}", new Map([["a", 1]]))).toBe("1");
  });

  test("a Map is a mapping, with keys of any type", () => {
    const m = new Map<unknown, unknown>().set("a", 1).set(2, "two").set("_x", 3);
    expect(
      render('{{ m.a }} {{ m[2] }} {{ m._x }} {{ m.get("z", 0) }} {{ 2 in m }} {{ m|length }} {{ m.size }}', { m }),
    ).toBe("1 two 3 0 True 3 3");
  });

  test("sets, typed arrays and generators can be looped over", () => {
    function* endless() {
      for (let n = 5; ; n++) yield n;
    }
    const context = { s: new Set([2, 1]), b: new Uint8Array([7, 8]), g: ["x", "y"].values(), e: endless() };
    expect(render("{{ s|sort }} {{ 1 in s }} {{ b|sum }} {{ b[-1] }} {{ g|join }} {{ e|first }}", context)).toBe(
      "[1, 2] True 15 8 xy 5",
    );
  });

  test.each([[[]], [{}], [new Map()], [new Set()], [new Markup("")], [0n], [null]])("%p is false", (value) => {
    expect(render("{% if value %}yes{% else %}no{% endif %}", { value })).toBe("no");
  });

  test("a Date has Python's methods and JavaScript's, in UTC", () => {
    const context = { d: new Date("2024-03-05T14:07:09Z"), later: new Date("2025-01-01") };
    expect(
      render('{{ d }}|{{ d.strftime("%a %-d %B %Y, %I:%M %p, day %j") }}|{{ d.year }}|{{ d < later }}', context),
    ).toBe("2024-03-05 14:07:09|Tue 5 March 2024, 02:07 PM, day 065|2024|True");
    expect(
      render('{{ d.toISOString() }}|{{ d|tojson }}|{{ "{:%F}".format(d) }}|{{ d.setTime is defined }}', context),
    ).toBe('2024-03-05T14:07:09.000Z|"2024-03-05T14:07:09.000Z"|2024-03-05|False');
  });

  test("a bigint is an exact integer", () => {
    expect(
      render('{{ n + 1 }} {{ n is odd }} {{ small == 2 }} {{ "{:,}".format(n) }} {{ [n]|tojson }}', {
        n: 2n ** 64n,
        small: 2n,
      }),
    ).toBe("18446744073709551617 False True 18,446,744,073,709,551,616 [18446744073709551616]");
  });

  test("null is None, and undefined is undefined", () => {
    expect(
      render("{{ a }} {{ o.a is none }} {{ b is defined }} {{ o.b is defined }}", {
        a: null,
        b: undefined,
        o: { a: null, b: undefined },
      }),
    ).toBe("None True False False");
  });

  test("bun:sqlite rows are mappings", () => {
    using database = new Database(":memory:");
    const rows = database.query("select 1 as id, '<a>' as name, null as note").all();
    expect(
      render("{% for r in rows %}{{ r.name }} {{ r['id'] }} {{ r.keys()|join }} {{ r|tojson }}{% endfor %}", { rows }),
    ).toBe('&lt;a&gt; 1 idnamenote {"id": 1, "name": "\\u003ca\\u003e", "note": null}');
  });

  test("data named like a method is data, until it is called", () => {
    expect(render("{{ order.items }} {{ order.items()|length }}", { order: { items: [7], id: 1 } })).toBe("[7] 2");
  });

  test("an object prints by its toString, and a function never prints its source", () => {
    expect(
      render("{{ u }} {{ p }} {{ f }}", { u: new URL("http://a.example/?a&b"), p: new Person(), f: () => "secret" }),
    ).toBe("http://a.example/?a&amp;b &lt;Person object&gt; &lt;function f&gt;");
  });

  test.each([
    "{{ p }}",
    "{{ p.x }}",
    "{% if p %}{% endif %}",
    "{% for x in p %}{% endfor %}",
    "{{ p|length }}",
    "{{ f() }}",
    "{{ [p]|tojson }}",
  ])("a promise in %s says to await it", (source) =>
    expect(failureOf(() => render(source, { p: Promise.resolve([]), f: async () => 1 })).message).toContain("await"),
  );

  test("a promise as the context says to await it", () => {
    expect(() => render("", Promise.resolve({}))).toThrow("await");
  });
});

describe("the app's functions", () => {
  test("get plain values, with keyword arguments last", () => {
    const calls: unknown[][] = [];
    const rows = [{ id: 1 }];
    const output = render('{{ f(rows, [{"a": (1, 2)}], k=none) }}', {
      rows,
      f: (...args: unknown[]) => void calls.push(args),
    });
    expect(output).toBe("None");
    expect(calls).toStrictEqual([[rows, [{ a: [1, 2] }], { k: null }]]);
    expect(calls[0]?.[0]).toBe(rows);
  });

  test("never get an undefined value", () => {
    expect(() => render("{{ f(nope) }}", { f: String })).toThrow(UndefinedError);
  });

  test("can call a macro", () => {
    const context = { twice: (macro: (text: string) => Markup) => new Markup(`${macro("<")}${macro(">")}`) };
    expect(render("{% macro b(x) %}<b>{{ x }}</b>{% endmacro %}{{ twice(b) }}", context)).toBe(
      "<b>&lt;</b><b>&gt;</b>",
    );
  });

  test("serve as filters, tests and globals, in imported templates too", () => {
    const templates = new Templates(
      { lib: '{% macro m() %}{{ [1, 20]|select("big")|map("money", unit)|join }}{{ "x"|bold }}{% endmacro %}' },
      {
        globals: { unit: "<€>" },
        filters: { money: (n: number, unit: string) => n + unit, bold: (text: string) => new Markup(`<b>${text}</b>`) },
        tests: { big: (n: number) => n > 9 },
      },
    );
    expect(templates.renderString('{% from "lib" import m %}{{ m() }}')).toBe("20&lt;€&gt;<b>x</b>");
  });
});

describe("in", () => {
  test("URLSearchParams, FormData and Headers answer by name", () => {
    const form = new FormData();
    form.set("q", "tea");
    const source = '{{ ["q" in v, "Q" in v, "tea" in v, "not a name" in v, none in v, "q" not in v] }}';
    const exact = "[True, False, False, False, False, False]";
    expect(render(source, { v: new URLSearchParams("q=tea&null=1") })).toBe(exact);
    expect(render(source, { v: form })).toBe(exact);
    expect(render(source, { v: new Headers({ q: "tea" }) })).toBe("[True, True, False, False, False, False]");
  });
});

test("an infinite size prints as Jinja prints it", () => {
  expect(render("{{ size|filesizeformat }}", { size: Infinity })).toBe("inf YB");
});

describe("toMarkup", () => {
  const draw = (attributes = {}) => new Markup(`<input${Object.keys(attributes).map((name) => ` ${name}`)}>`);
  const field = Object.assign(draw.bind(null), {
    toMarkup: draw,
    errors: ["<short>"],
    *[Symbol.iterator]() {
      yield* ["a", "b"];
    },
  });

  test("a function can be printed, called and looped over", () => {
    const source = `{{ form.field }}{{ form.field(required=1) }}{{ "<" ~ form.field }}{{ form.field|safe }}\
{% for choice in form.field %}{{ choice }}{% endfor %}{{ form.field|length }}{{ form.field.errors[0] }}`;
    expect(render(source, { form: { field } })).toBe("<input><input required>&lt;<input><input>ab2&lt;short&gt;");
  });

  test("counts on an instance, and only if it gives Markup", () => {
    class Badge {
      constructor(readonly html: unknown) {}
      toMarkup() {
        return this.html;
      }
    }
    const context = { safe: new Badge(new Markup("<b>")), raw: new Badge("<b>"), plain: { toMarkup: draw } };
    expect(render("{{ safe }}|{{ raw }}|{{ plain is mapping and '<input' in plain|string }}", context)).toBe(
      "<b>|&lt;Badge object&gt;|False",
    );
  });
});

test("Python's spellings: __len__(), decode() and string", () => {
  const source = '{{ [xs.__len__(), "😀".__len__(), {}.__len__()] }} {{ s.decode() ~ s.decode("utf-8") ~ s.string }}';
  expect(render(source, { xs: [1, 2], s: "a" })).toBe("[2, 1, 0] aaa");
});
