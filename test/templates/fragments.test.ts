import { expect, test } from "bun:test";
import { TemplateNotFound, Templates } from "flasgo-bun/templates";
import { failureOf } from "./support.ts";

const templates = new Templates({
  "lib.html": "{% macro cell(x) %}<td>{{ x }}</td>{% endmacro %}",
  "base.html": `{% set site = "Shop" %}{{ layout.only }}{% if also.layout %}!{% endif %}
    {% block title %}{{ site }}{% endblock %}{% block footer %}Bye{% endblock %}{% block body %}{% endblock %}`,
  "page.html": `{% extends "base.html" %}{% from "lib.html" import cell %}{% if true %}{% set unit = "kg" %}{% endif %}
    {% block title %}Rows of {{ super() }}{% endblock %}
    {% block body %}{{ page.only }}{% block rows %}{% for x in xs %}{% block row scoped %}{{ cell(x ~ unit) }}\
{% endblock %}{% endfor %}{% endblock %}{% endblock %}`,
  "c#.html": "sharp{% block a %}A{% endblock %}",
});

test.each([
  ["page.html#rows", { xs: [1, "<"] }, "<td>1kg</td><td>&lt;kg</td>"],
  ["page.html#row", { x: 2 }, "<td>2kg</td>"],
  ["page.html#title", {}, "Rows of Shop"],
  ["page.html#footer", {}, "Bye"],
  ["c#.html", {}, "sharpA"],
  ["c#.html#a", {}, "A"],
])("%s needs only its own values", (name, context, html) => {
  expect([templates.render(name, context), templates.render(name, context)]).toEqual([html, html]);
});

test.each([
  ["page.html#rwos", 'Did you mean "rows"?'],
  ["page.html#", "It has: title"],
  ["pgae.html#rows", 'Did you mean "page.html"?'],
])("%s is not found", (name, advice) => {
  const error = failureOf(() => templates.render(name));
  expect(error).toBeInstanceOf(TemplateNotFound);
  expect(error.message).toContain(advice);
});
