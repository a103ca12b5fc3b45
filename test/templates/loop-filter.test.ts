import { expect, test } from "bun:test";
import { TemplateSecurityError } from "flasgo-bun/templates";
import { failureOf, render } from "./support.ts";

test("a loop's filter sees what the body has done", () => {
  const source = "{% for x in 'abacb' if x not in seen %}{% do seen.append(x) %}{{ loop.index }}{{ x }}{% endfor %}";
  expect(render(source, { seen: [] })).toBe("1a2b3c");
});

test.each([
  ["loop.index", "1", [1]],
  ["loop.last", "False", [1, 2, 3]],
  ["loop.nextitem", "3", [1, 2, 3]],
  ["loop.length", "3", [1, 2, 3, 4, 5]],
  ["loop.revindex", "3", [1, 2, 3, 4, 5]],
  ["loop|length", "3", [1, 2, 3, 4, 5]],
])("%s looks no further ahead than it needs", (value, output, expected) => {
  const tested: number[] = [];
  const keep = (item: number) => tested.push(item) && item % 2;
  expect(render(`{% for x in range(1, 6) if keep(x) %}{{ ${value} }}{% break %}{% endfor %}`, { keep })).toBe(output);
  expect(tested).toEqual(expected);
});

test("the last item and the else follow what was kept", () => {
  const source = "{% for x in xs if x is odd %}{{ loop.previtem|default(0) }}{{ loop.last }}{% else %}no{% endfor %}";
  expect(render(source, { xs: [1, 2, 3, 4] })).toBe("0False1True");
  expect(render(source, { xs: [2] })).toBe("no");
});

test("an error is placed in the filter or the body, whichever failed", () => {
  expect(failureOf(() => render("{% for x in [1, 0] if 1 / x %}\n{{ loop.last }}{% endfor %}")).line).toBe(1);
  expect(failureOf(() => render("{% for x in [1, 2] if x %}\n{{ loop.length / 0 }}{% endfor %}")).line).toBe(2);
});

test("a filter cannot look ahead in its own loop, or feed it for ever", () => {
  const source = "{% for x in [1, 2] if not held or held[0].length %}{% do held.append(loop) %}{% endfor %}";
  expect(failureOf(() => render(source, { held: [] })).message).toContain("cannot look ahead");
  expect(() => render("{% for x in xs if xs.append(1) %}{% endfor %}", { xs: [1] })).toThrow(TemplateSecurityError);
});

test.each([
  [[], "none"],
  [[0], "none"],
  [[1], "<1>"],
  [[0, 1, 0, 2, 0], "<1><2>"],
])("the text around each turn is written once for each item kept of %j", (items, expected) => {
  expect(render("{% for n in items if n %}<{{ n }}>{% else %}none{% endfor %}", { items })).toBe(expected);
});
