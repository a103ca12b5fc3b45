import { expect, test } from "bun:test";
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
