// Set FUZZ_RUNS for a longer search.

import { afterAll, expect, test } from "bun:test";
import * as fc from "fast-check";
import { TemplateError, Templates } from "flasgo-bun/templates";
import { FILTERS } from "../../src/templates/filters/index.ts";
import { TESTS } from "../../src/templates/filters/tests.ts";
import { LIST_METHODS, MAPPING_METHODS } from "../../src/templates/methods/collections.ts";
import { STRING_METHODS } from "../../src/templates/methods/strings.ts";
import { holds } from "../support/fuzz.ts";

const TIMEOUT_MS = 30_000 + 20 * Number(process.env.FUZZ_RUNS ?? 0);

class Model {
  _secret = "hunter2";
  get self() {
    return this;
  }
}

const PROTOTYPES = [Object, Array, Function, String, Number, Map, Set, Date, Error, Model].map(
  (type) => type.prototype,
);
const snapshot = () =>
  PROTOTYPES.map((prototype) => [Object.getPrototypeOf(prototype), Object.getOwnPropertyDescriptors(prototype)]);
const before = snapshot();
afterAll(() => expect(snapshot()).toEqual(before));

function expectResultOrTemplateError(main: string): void {
  const context = {
    o: { a: [1, "<"], _secret: "hunter2" },
    l: [3, [2], null],
    m: new Model(),
    d: new Date(0),
    s: new Set("a"),
    f: (x: unknown) => x,
  };
  let text: string;
  try {
    text = new Templates({ main, part: "{% block b %}{{ l }}{% endblock %}{% macro a() %}{% endmacro %}" }).render(
      "main",
      context,
    );
  } catch (error) {
    if (!(error instanceof TemplateError)) throw error;
    // A cause would be a JavaScript error within the engine, which only happened to be caught.
    expect(error.cause).toBeUndefined();
    text = error.message;
  }
  expect(text).not.toContain("hunter2");
  expect([Object.getPrototypeOf(context.o), Object.getPrototypeOf(context.m)]).toEqual([
    Object.prototype,
    Model.prototype,
  ]);
}

const oneOf = (words: string) => fc.constantFrom(...words.split(" "));
const member = fc.oneof(
  oneOf(
    "a self constructor __proto__ prototype _secret call bind format format_map strftime cycle length toString then",
  ),
  fc.constantFrom(...Object.keys({ ...STRING_METHODS, ...LIST_METHODS, ...MAPPING_METHODS })),
);
const atom = fc.oneof(
  oneOf(
    "o l m d s f x nope loop self caller varargs none true 0 1 -1 3 0.5 1e999 2**70 10**9 [] {} range dict namespace cycler lipsum joiner",
  ),
  oneOf(`"" "a\\tb" "<b>"|safe "%s%5d" "%c" "{0.a}{:c}" "{}" "upper" "odd" "part" "main" "😀" "\\ud800"`),
  member.map((name) => `"${name}"`),
);
const spliced = (pattern: string, ...parts: fc.Arbitrary<string>[]) =>
  fc.tuple(...parts).map((values) => pattern.replace(/\$(\d)/g, (_, index) => values[index] as string));

const { body, expression } = fc.letrec<Record<"body" | "tag" | "expression" | "args", string>>((tie) => {
  const [e, args, inner] = [tie("expression"), tie("args"), tie("body")];
  const filter = fc.constantFrom(...Object.keys(FILTERS));
  return {
    args: fc.oneof(fc.array(e, { maxLength: 3 }).map(String), spliced("$0$1", oneOf("* ** attribute= a="), e)),
    expression: fc.oneof(
      { maxDepth: 3 },
      atom,
      spliced("($0)|$1($2)", e, filter, args),
      spliced("($0)|$1", e, filter),
      spliced("(($0) is $1($2))", e, fc.constantFrom(...Object.keys(TESTS).filter((name) => /\w/.test(name))), args),
      spliced("($0).$1($2)", e, member, args),
      spliced("($0).$1", e, member),
      spliced("($0)($1)", e, args),
      spliced("($0 $1 $2)", e, oneOf("+ - * / // % ** ~ == < in and or if ,"), e),
      spliced("($0)[$1$2]", e, e, fc.constantFrom("", ":", "::-1")),
      spliced("{$0: [$1]}", e, e),
    ),
    body: fc.array(tie("tag"), { maxLength: 3 }).map((tags) => tags.join("")),
    tag: fc.oneof(
      { maxDepth: 3 },
      spliced("{{ $0 }}", e),
      spliced("{% $0 $1 %}", fc.constantFrom("set x =", "set x, o =", "set x.a =", "do", "include", "extends"), e),
      spliced(
        "{% $0 %}",
        fc.constantFrom("break", "continue", 'import "part" as x', 'from "part" import a with context'),
      ),
      spliced(
        "{% for x in $0 $1 %}$2{% else %}$3{% endfor %}",
        e,
        fc.constantFrom("", "recursive", "if x"),
        inner,
        inner,
      ),
      spliced("{% $0 $1 %}$2{% end$0 %}", oneOf("if autoescape"), e, inner),
      spliced("{% $0 %}$1{% end$0 %}", oneOf("with raw"), inner),
      spliced("{% $0 $1 %}$2{% end$0 %}", oneOf("set block filter"), oneOf("b e x upper"), inner),
      spliced("{% macro x(a, caller=$0) %}$1{% endmacro %}{% call(l) x(1) %}$2{% endcall %}", e, inner, inner),
    ),
  };
});

const fragment = oneOf(
  `{{ }} {% %} {# #} - + ( ) [ ] { } " ' \\ | . , : = * \n x 1 if else for in is not set raw endraw endif block`,
);
const damaged = fc
  .tuple(body, fc.nat(), fc.nat(5), fragment)
  .map(
    ([source, at, cut, patch]) =>
      source.slice(0, at % (source.length + 1)) + patch + source.slice((at % (source.length + 1)) + cut),
  );

test.each([
  ["any text", fc.string({ unit: "binary" })],
  ["any run of tokens", fc.array(fragment, { maxLength: 30 }).map((parts) => parts.join(" "))],
  ["any expression", spliced("{{ $0 }}", expression)],
  ["any template", body],
  ["a damaged template", damaged],
])(
  "%s gives a result or a TemplateError",
  (_, source) => holds(fc.property(source, expectResultOrTemplateError), 500),
  TIMEOUT_MS,
);
