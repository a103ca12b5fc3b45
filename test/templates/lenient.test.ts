import { expect, test } from "bun:test";
import { TemplateSecurityError, UndefinedError } from "flasgo-bun/templates";
import { render } from "./support.ts";

const lenient = (source: string, context = {}) =>
  render(source, { user: { _secret: 1 }, ...context }, { undefined: "lenient" });

test.each([
  ["[{{ nope }}{{ user.nope }}{{ [][0] }}{{ none.x }}]", "[]"],
  ["{% if nope %}a{% elif not user.nope %}b{% endif %}", "b"],
  ["{% for x in nope %}a{% else %}b{% endfor %}", "b"],
  ['{{ nope or "x" }}{{ nope ~ "y" }}{{ nope|length }}{{ nope|upper }}', "xy0"],
  ["{{ [nope == 1, nope == other, nope in [1], 1 in nope, nope is defined] }}", "[False, True, False, False, False]"],
  ["{% macro m(a) %}{{ a }}{{ caller() if caller else '-' }}{% endmacro %}{{ m() }}", "-"],
  ["[{{ nope|urlencode }}{{ nope|truncate }}{{ nope|truncate is defined }}]", "[False]"],
  ['{{ {"a": 1}[nope] }}{{ {"a": 1}.get(nope, 2) }}', "2"],
])("%s", (source, text) => {
  expect(lenient(source)).toBe(text);
  expect(() => render(source, { user: {} })).toThrow(UndefinedError);
});

test.each(["nope.x", "nope()", "nope + 1", "nope < 1", "nope[0]", "nope|int"])("%s is still an error", (code) => {
  expect(() => lenient(`{{ ${code} }}`)).toThrow(UndefinedError);
});

test("what the sandbox withholds is still an error", () => {
  expect(() => lenient("{{ user._secret }}")).toThrow(TemplateSecurityError);
  expect(() => lenient("{% if user.constructor %}{% endif %}")).toThrow(TemplateSecurityError);
});

test("the app's function gets undefined", () => {
  expect(lenient("{{ kind(nope) }}", { kind: (value: unknown) => typeof value })).toBe("undefined");
});

test("a strict render within a lenient one stays strict, and the lenient one lenient", () => {
  expect(() => lenient("{{ inner() }}", { inner: () => render("{{ nope }}") })).toThrow(UndefinedError);
  expect(lenient("{{ inner() }}{{ user.nope }}", { inner: () => render("a") })).toBe("a");
});

test("another value of the option is refused", () => {
  expect(() => render("", {}, { undefined: "lax" as never })).toThrow('"strict" or "lenient"');
});
