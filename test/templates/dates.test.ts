import { expect, test } from "bun:test";
import { render } from "./support.ts";

const context = { a: new Date("2024-03-05T14:07:09Z"), b: new Date("2024-03-02T20:00:00.500Z"), same: (x) => x };

// The expected values are Python's, but for the last four rows.
test.each([
  ["a - b", "2 days, 18:07:08.500000"],
  ["b - a", "-3 days, 5:52:51.500000"],
  ["a - a", "0:00:00"],
  ["[(a - b).days, (a - b).seconds, (a - b).microseconds, (a - b).total_seconds()]", "[2, 65228, 500000, 238028.5]"],
  ["[(b - a).days, (b - a).seconds]", "[-3, 21171]"],
  ["[a - b > b - a, a - b == a - b, b + (a - b) == a, a - (a - b) == b, not a - a]", "[True, True, True, True, True]"],
  ["(a.date() - b.date()).days", "3"],
  ["a.date() + (a.date() - b.date())", "2024-03-08"],
  ['a.date().strftime("%d %b %Y, %H:%M")', "05 Mar 2024, 00:00"],
  ["[a.date().year, a.date().month, a.date().day, a.date().weekday(), a.date().isoweekday()]", "[2024, 3, 5, 1, 2]"],
  ['a.date().isoformat() ~ "{:%d}".format(a.date())', "2024-03-0505"],
  ['a.time().strftime("%I.%M") ~ a.time().hour', "02.0714"],
  ['[a.date() == "2024-03-05", a.date() is string, a.date()[:4]|int, a.date() > b.date()]', "[True, True, 2024, True]"],
  ['["2024-02-30".year is defined, "soon".year is defined, a.date().hour is defined]', "[False, False, False]"],
  ["same(a - b)", "238028500"],
  ["same(a.date())", "2024-03-05"],
])("%s", (code, text) => expect(render(`{{ ${code} }}`, context)).toBe(text));

test.each(["a + b", "a - 1", "(a - b) - a", '"x" - a'])("%s is refused", (code) => {
  expect(() => render(`{{ ${code} }}`, context)).toThrow("Cannot apply");
});

test("an invalid date is refused", () => {
  expect(() => render("{{ (a - bad).days }}", { ...context, bad: new Date("x") })).toThrow("invalid Date");
});

test.each([
  ["{{ day.year is defined }} {{ day.strftime is defined }} {{ day.strftime is callable }}", "False False False"],
  ["{{ day.string is defined }} {{ day.decode is defined }} {{ day|attr('year') is defined }}", "False False False"],
  [
    "{% set year = day.year %}{{ year|default('none') }} {{ year }} {{ year + 1 }} {{ [year] }}",
    "none 2024 2025 [2024]",
  ],
  ["{{ [day, a]|map(attribute='year', default=0)|list }}", "[0, 2024]"],
  ["{{ day.strftime('%d') }} {{ day.decode() }} {{ same(day.month) }} {{ same([day.month]) }}", "05 2024-03-05 3 [3]"],
  ["{{ day.string }} {{ not ''.string }} {{ not '00:30:00'.hour }}", "2024-03-05 True True"],
  ["{{ day.string|reverse }}", "50-30-4202"],
  ["{{ a.date().year is number }} {{ a.time().hour|default(0) }}", "True 14"],
  ["{{ request.user_agent.string|default('') }}", "&lt;i&gt;"],
  ["{% filter join(request['user_agent'].string) %}ab{% endfilter %}", "a&lt;i&gt;b"],
])("a string's borrowed members work, but do not pass it off as another type: %s", (source, text) => {
  expect(render(source, { ...context, day: "2024-03-05", request: { user_agent: "<i>" } })).toBe(text);
});
