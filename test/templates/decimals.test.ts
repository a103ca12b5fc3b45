import { expect, test } from "bun:test";
import { failureOf, render } from "./support.ts";

class Decimal {
  readonly #text: string;
  constructor(text: string) {
    this.#text = text;
  }
  toString() {
    return this.#text;
  }
}

class StrictDecimal extends Decimal {
  override valueOf(): never {
    throw new TypeError("No implicit conversion");
  }
}

class Money extends Decimal {
  override valueOf() {
    return 19.99;
  }
}

test.each([new Decimal("19.99"), new StrictDecimal("19.99"), new Money("$19.99")])("a price converts: %#", (p) => {
  const source = '{{ "%.2f"|format(p) }} {{ p|float }} {{ p|int }} {{ p|round(1) }} {{ "{:.3f}".format(p) }}';
  expect(render(source, { p })).toBe("19.99 19.99 19 20 19.990");
});

test.each([
  ["-19.99", "p|abs", "19.99"],
  ["-19.99", '"%d"|format(p)', "-19"],
  ["2.675", "p|round(2)", "2.68"],
  ["2.665", '"{:.2f}".format(p)', "2.66"],
  ["2.675", '"{:.2f}".format(p)', "2.68"],
  ["1.10", 'p|round(2, "ceil")', "1.1"],
  ["1234.50", '"{:,}".format(p)', "1,234.50"],
  ["19.90", '"{:7}".format(p)', "  19.90"],
  ["1.5E+3", "p|filesizeformat", "1.5 kB"],
  ["12345678901234567891.5", "p|int", "12345678901234567891"],
])("the decimal %s in %s is %s", (text, source, expected) => {
  expect(render(`{{ ${source} }}`, { p: new Decimal(text) })).toBe(expected);
});

test("the conversion that an error advises works", () => {
  const context = { p: new Decimal("19.99"), from: new Date(1000), to: new Date(3500) };
  for (const source of ["{{ p * 2 }}", "{{ p > 2 }}", "{{ to - 1 }}", '{{ "%d" % to }}']) {
    expect(failureOf(() => render(source, context)).message).toContain("int or float filter");
  }
  expect(render("{{ p|float * 2 }} {{ to|int - from|int }} {{ to|float }}", context)).toBe("39.98 2500 3500");
});

test("no conversion is advised for what has no number", () => {
  for (const source of ["{{ p * 2 }}", "{{ p > 2 }}", "{{ p|round }}", "{{ [1] - 1 }}"]) {
    expect(failureOf(() => render(source, { p: new Decimal("free") })).message).not.toContain("filter");
  }
});
