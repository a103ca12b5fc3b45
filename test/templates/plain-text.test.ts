import { describe, expect, test } from "bun:test";
import { Templates } from "flasgo-bun/templates";

const plain = (source: string) => `{% autoescape false %}${source}{% endautoescape %}`;
const context = { x: "<&>" };

test("autoescape false does not reach into a block, an include or an imported macro", () => {
  const templates = new Templates({ part: "{{ x }}", lib: "{% macro m(x) %}{{ x }}{% endmacro %}" });
  const source = plain('{% block b %}{{ x }}{% endblock %}{% include "part" %}{% from "lib" import m %}{{ m(x) }}');
  expect(templates.renderString(source, context)).toBe("&lt;&amp;&gt;".repeat(3));
});

test("text stays plain with the tag inside each block, macro and included file", () => {
  const templates = new Templates({
    base: plain(`{{ x }}{% block b %}${plain("{{ x }}")}{% endblock %}`),
    part: plain("{{ x }}"),
    lib: `{% macro m(x) %}${plain("{{ x }}")}{% endmacro %}`,
  });
  const body = plain('{{ super() ~ x }}{% include "part" %}{% from "lib" import m %}{{ m(x) }}');
  expect(templates.renderString(`{% extends "base" %}{% block b %}${body}{% endblock %}`, context)).toBe(
    "<&>".repeat(5),
  );
});

describe("the option plainText", () => {
  const templates = new Templates(
    {
      "base.txt": "{{ x }}{% block b %}{{ x }}{% endblock %}",
      "mail.txt": `{% extends "base.txt" %}{% from "lib.txt" import m %}{% block b %}{{ super() }}{{ m(x) }}\
{% include "part.txt" %}{% trans %}{{ x }}{% endtrans %}{% set y %}{{ x }}{% endset %}{{ y ~ x }}{% endblock %}`,
      "part.txt": "{{ x }}",
      "lib.txt": `{% macro m(x) %}{{ x }}{% endmacro %}{% macro deep(x) %}\
{% for i in [[x]] recursive %}{{ x ~ loop(i) if i is not string }}{% endfor %}{% endmacro %}`,
      "base.html": "{% block b %}{% endblock %}{{ self.b() }}",
      "child.txt": '{% extends "base.html" %}{% block b %}{{ x }}{% endblock %}',
    },
    { plainText: [".txt"] },
  );

  test("reaches parents, blocks, macros, includes and messages", () => {
    expect(templates.render("mail.txt", context)).toBe("<&>".repeat(7));
    expect(templates.render("mail.txt#b", context)).toBe("<&>".repeat(6));
    expect(templates.renderString('{% from "lib.txt" import deep %}{{ deep(x)|safe }}', context)).toBe("<&>");
  });

  test.each([
    ["{{ x }}", 1],
    ['{% include "part.txt" %}', 1],
    ['{% include ["nope.html", "part.txt"] %}', 1],
    ['{% from "lib.txt" import m %}{{ m(x) }}', 1],
    ['{% import "part.txt" as part with context %}{{ part }}', 1],
    ['{% extends "base.txt" %}', 2],
    ['{% set y %}{% include "part.txt" %}{% endset %}{{ y }}', 1],
  ])("a page escapes %s", (source, times) => {
    expect(templates.renderString(source, context)).toBe("&lt;&amp;&gt;".repeat(times));
  });

  test("an ending matches in any case", () => {
    expect(new Templates({ "A.TXT": "{{ x }}" }, { plainText: [".txt"] }).render("A.TXT", context)).toBe("<&>");
  });

  test("an HTML layout escapes a plain block", () => {
    expect(templates.render("child.txt", context)).toBe("&lt;&amp;&gt;".repeat(2));
  });

  test.each([[".txt"], [[""]], [["ml"]]])("%j is refused", (plainText) => {
    expect(() => new Templates({}, { plainText } as never)).toThrow('such as [".txt"]');
  });
});
