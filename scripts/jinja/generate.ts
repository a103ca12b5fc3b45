// Random templates that are mostly well typed, so that most of them render. They keep clear of the documented differences.

import type { Case } from "./oracle.ts";

const CONTEXT = {
  n: 7,
  m: -3,
  price: 1234.565,
  s: "Hello <b>World</b> & 'friends'",
  t: "  naïve 😀 café-au-lait, well-known\tfacts\nsecond line\n\nlast ",
  link: "See (www.example.com/a_(b)), http://x.org:80/?q=1&r=2. Mail bob@example.org, or example.info!",
  numbers: [3, 1, 4, 1, 5, 9, 2, 6],
  words: ["pear", "Apple", "fig", "apple", "<i>"],
  empty: [],
  nothing: null,
  d: { b: 2, a: 1, C: 3 },
  users: [
    { name: "Ada", age: 36, city: "London", tags: ["x", "y"] },
    { name: "bob", age: 25, city: "paris", tags: [] },
    { name: "Cy <3", age: 36, city: "Paris", tags: ["z"] },
  ],
};

/** In a rule, «kind» stands for another rule's result. The first few rules of each kind end the recursion. */
const GRAMMAR: Record<string, string> = {
  small: "0 ¦ 1 ¦ 2 ¦ 3 ¦ 5 ¦ 12",
  index: "0 ¦ 1 ¦ -1 ¦ 2 ¦ -2 ¦ 4 ¦ -7",
  flag: "true ¦ false",
  variable: "a ¦ b ¦ c",
  float: "price ¦ 0.5 ¦ 2.5 ¦ 0.125 ¦ -1.005 ¦ 1e-7 ¦ 99999.95 ¦ 0.00012345",
  integer: `n ¦ m ¦ «small» ¦ 1_000 ¦ 0x1f ¦ «integer» + «integer» ¦ «integer» - «integer» ¦ («integer») * «integer»
    ¦ («integer») // «integer» ¦ («integer») % («integer») ¦ («integer») ** «small» ¦ -(«integer») ¦ («text»)|length
    ¦ («list»)|length ¦ («numbers»)|sum ¦ («numbers»)|max ¦ («numbers»)|min ¦ («numbers»)[«index»] ¦ («integer»)|abs
    ¦ («text»)|wordcount ¦ («text»)|int(«small») ¦ («text»).find(«needle») ¦ («text»).rfind(«needle», «index») ¦ d.a
    ¦ («text»).count(«needle») ¦ d.get(«needle», «integer») ¦ users|sum(attribute="age") ¦ «float»|round|int ¦ "12.7"|int
    ¦ («integer» if «test» else «integer») ¦ («numbers»).count(«small») ¦ «integer»|round(-1) ¦ "ff"|int(base=16)`,
  needle: `"a" ¦ "l" ¦ " " ¦ "😀" ¦ "or" ¦ "-" ¦ "\\n"`,
  text: `s ¦ t ¦ link ¦ "" ¦ 'a<b' ¦ "it's" ¦ «text» ~ «text» ¦ («text») ~ («integer») ¦ («text») + («text»)
    ¦ («text») * «small» ¦ («text»)|upper ¦ («text»)|lower ¦ («text»)|title ¦ («text»)|capitalize ¦ («text»)|trim
    ¦ («text»)|trim("Hs ") ¦ («text»)|center(«small» * 5) ¦ («text»)|truncate(«small» + 9, «flag», leeway=«small»)
    ¦ («text»)|replace(«needle», «text») ¦ («text»)|replace(«needle», "_", «small») ¦ («text»)|indent(«small», «flag», «flag»)
    ¦ («text»)|wordwrap(«small» + 4, «flag») ¦ s|safe ¦ 'a<b'|e ¦ («text»)|urlencode ¦ s|striptags ¦ («text»)|reverse
    ¦ link|urlize ¦ link|urlize(«small» + 5, «flag», "_blank") ¦ («text»)[«index»] ¦ («text»)[«index»:] ¦ («text»)[:«index»]
    ¦ («text»)[«index»:«index»:«index»] ¦ («text»).title() ¦ («text»).swapcase() ¦ («text»).strip() ¦ («text»).lstrip("H ")
    ¦ («text»).rstrip() ¦ («text»).zfill(«small») ¦ («text»).ljust(«small», ".") ¦ («text»).rjust(«small») ¦ t.expandtabs(«small»)
    ¦ («text»).replace(«needle», "<>") ¦ («text»).join(«texts») ¦ («texts»)|join(«text») ¦ («numbers»)|join ¦ («texts»)|first
    ¦ («texts»)|last ¦ («texts»)|max ¦ («any»)|string ¦ («any»)|tojson ¦ users|tojson(«small») ¦ users|pprint ¦ d|xmlattr
    ¦ d|urlencode ¦ («integer»)|filesizeformat(«flag») ¦ missing|default(«text») ¦ («text»)|default("x", true)
    ¦ "%s and %5d%%" % («any», «integer») ¦ "%«flags»«floatType»" % «float» ¦ "%«flags»«integerType»"|format(«integer»)
    ¦ "%(a)s-%(b)03d" % d ¦ ("<%s>"|safe) % («text»,) ¦ "{} {!r:>9}".format(«any», «text») ¦ "{0[a]}{x}".format(d, x=«text»)
    ¦ "{:«layout»,«floatType»}".format(«float») ¦ "{:«layout»«integerType»}".format(«integer») ¦ "{:.1%}".format(«float»)
    ¦ "{:*^12.3}".format(t) ¦ ("<{}>"|safe).format(«text») ¦ («text» if «test» else «text») ¦ («text» or «text»)
    ¦ _("<b>100%%</b>") ¦ gettext("<i>%(x)s</i> %(y)05.1f", x=«any», y=«float») ¦ pgettext("menu", "%(x)r & %(x)s", x=«text»)
    ¦ ngettext("%(num)d <fig>", "%(num)d <figs> %(x)s", «small», x=«text») ¦ npgettext("c", "one", "%(num)s", «small», num=«text»)`,
  flags: " ¦ 8 ¦ -8 ¦ 08 ¦ + ¦ +09",
  layout: " ¦ >9 ¦ *<9 ¦ ^10 ¦ 012 ¦ + ¦ =+8",
  floatType: "f ¦ .2f ¦ .0f ¦ e ¦ .1E ¦ g ¦ .3g",
  integerType: "d ¦ x ¦ X ¦ o",
  numbers: `numbers ¦ empty ¦ [1, 2] ¦ range(«small»)|list ¦ range(«index», «index», «index»)|list ¦ [«integer», «integer»]
    ¦ («numbers») + («numbers») ¦ («numbers») * 2 ¦ («numbers»)|sort(«flag») ¦ («numbers»)|reverse|list ¦ («numbers»)|unique|list
    ¦ («numbers»)|select("odd")|list ¦ («numbers»)|reject("gt", «integer»)|list ¦ («numbers»)[«index»:«index»]
    ¦ («numbers»)[::«index»] ¦ users|map(attribute="age")|list ¦ («texts»)|map("length")|list ¦ d.values()|list`,
  texts: `words ¦ d|list ¦ ["x", s] ¦ («text»).split() ¦ («text»).split(«needle») ¦ («text»).rsplit(«needle», «small»)
    ¦ («text»).split(none, «small») ¦ («text»).rsplit(none, «small») ¦ («text»).splitlines(«flag») ¦ («text»)|list
    ¦ («text»).partition(«needle»)|list ¦ («text»).rpartition(«needle»)|list ¦ («texts»)|sort(case_sensitive=«flag»)
    ¦ («texts»)|unique(«flag»)|list ¦ («texts»)|map("upper")|list ¦ («texts»)|select|list
    ¦ users|selectattr("age", ">", «integer»)|map(attribute="name")|list ¦ users|sort(attribute="age,name")|map(attribute="city")|list
    ¦ users|map(attribute="tags.0", default="-")|list ¦ users|rejectattr("tags")|map(attribute="name")|list`,
  list: `numbers ¦ words ¦ users ¦ «numbers» ¦ «texts» ¦ («list»)|batch(«small» + 1)|list ¦ («list»)|batch(3, "-")|list
    ¦ («list»)|slice(«small» + 1, 0)|list ¦ d|dictsort(«flag») ¦ d|dictsort(by="value", reverse=«flag») ¦ d.items()|list
    ¦ users|groupby("city", case_sensitive=«flag») ¦ [«any», «any»] ¦ («any», «any»)`,
  test: `true ¦ false ¦ nothing ¦ «integer» < «integer» <= «integer» ¦ «text» > «text» ¦ («any») == («any») ¦ («any») != («any»)
    ¦ «numbers» < «numbers» ¦ «needle» in «text» ¦ «integer» not in «numbers» ¦ «text» in d ¦ not («any») ¦ «test» and «test»
    ¦ «test» or «test» ¦ («integer») is odd ¦ («integer») is divisibleby 3 ¦ («any») is «type» ¦ («any») is not «type»
    ¦ («text») is lower ¦ («text»).startswith(("H", " ")) ¦ («text»).endswith(«needle») ¦ («text»).isalpha() ¦ («text»).istitle()
    ¦ «variable» is defined ¦ missing is «type»`,
  type: "string ¦ number ¦ mapping ¦ sequence ¦ none ¦ boolean ¦ integer ¦ defined",
  any: `nothing ¦ n ¦ s ¦ «integer» ¦ «text» ¦ «text» ¦ «list» ¦ «test» ¦ «float» ¦ {"k": «any», "j": 1} ¦ dict(d, z=«any»)`,
  value: `«small» ¦ s ¦ «variable»|default("?") ¦ «variable»|default("?") ¦ «any» ¦ ns.total`,
  open: "{% ¦ {% ¦ {%- ¦ {%+",
  close: "%} ¦ %} ¦ -%} ¦ +%}",
  gap: "␣ ¦ ⏎ ¦ ⏎␣␣ ¦ x ¦ ␣<p>⏎⏎ ¦ ",
  body: "«gap» ¦ {{ «value» }} ¦ «gap»«tag»«gap» ¦ «tag»«gap»«tag» ¦ «tag»«tag»«gap»«tag»",
  tag: `{{ «value» }} ¦ {{- «value» -}} ¦ {# note #} ¦ {#- note -#} ¦ «open» set «variable» = «value» «close»
    ¦ «open» set a, b = «value», «value» «close» ¦ «open» set «variable» «close»«body»«open» endset «close»
    ¦ «open» if «test» «close»«body»«open» elif «test» «close»«body»«open» else «close»«body»«open» endif «close»
    ¦ «open» for «variable» in «list» «close»«body»{{ loop.«counter» }}«open» else «close»«body»«open» endfor «close»
    ¦ {% for i in «numbers» if i is odd %}{{ loop.cycle("a", "b") }}{{ loop.changed(i) }}«body»{% endfor %}
    ¦ {% for i in numbers %}{% if i > «small» %}{% «jump» %}{% endif %}«body»{% endfor %}
    ¦ {% for i in [[1, [2]], 3] recursive %}{{ loop(i) if i is sequence else loop.depth }}{% endfor %}
    ¦ «open» with «variable» = «value» «close»«body»«open» endwith «close» ¦ {% set ns.total = ns.total + «small» %}
    ¦ «open» filter upper «close»«body»«open» endfilter «close» ¦ «open» raw %}«gap»{{ x }}«gap»«open» endraw «close»
    ¦ {% macro f(«variable», z=«value») %}«body»{{ z }}{{ varargs }}{% endmacro %}{{ f(«value») }}{{ f(1, 2, 3) }}
    ¦ {% macro w() %}[{{ caller(«value») }}]{% endmacro %}{% call(«variable») w() %}«body»{% endcall %}
    ¦ «open» include "part" «close» ¦ {% import "part" as p with context %}{{ p.c }}
    ¦ «open» trans «trimming» «close»«words»«open» endtrans «close» ¦ {% trans "menu" «trimming» x=«any», s %}«words»{{ x }}{% endtrans %}
    ¦ «open» trans «trimming» count=«small», n=«text» «close»«words»«open» pluralize «close»{{ count }}«words»«open» endtrans «close»
    ¦ {% trans x=«text», num=(«list»)|length %}{{ x }}«words»{% pluralize num %}«words»{{ num }}{% endtrans %}
    ¦ {% trans %}{{ n }}«words»{% pluralize %}«words»{% endtrans %}`,
  trimming: " ¦ trimmed ¦ notrimmed",
  words: "«gap» ¦ 5% <b>off</b> ¦ {{ s }} ¦ «words»«gap»«words» ¦ «gap»{{- n }}«gap»%(n)s«gap»",
  counter: `index ¦ index0 ¦ revindex ¦ revindex0 ¦ first ¦ last ¦ length ¦ previtem|default("^") ¦ nextitem|default("$")`,
  jump: "break ¦ continue",
};

/** Further rules for templates that are rendered with `undefined: "lenient"`. */
const LENIENT: Record<string, string> = {
  absent: `missing ¦ d.nope ¦ users[9] ¦ (empty|first) ¦ nothing.x ¦ d[missing] ¦ s.nope ¦ (1 if false)`,
  integer:
    "«absent»|length ¦ «absent»|sum ¦ «absent»|wordcount ¦ d.get(«absent», 4) ¦ «absent»|int ¦ numbers.count(«absent»)",
  text: `«absent» ~ «text» ¦ «absent»|«textFilter» ¦ «absent»|«textFilter» ¦ («absent» or «text») ¦ "<%s>" % «absent»
    ¦ "{}|{}".format(«absent», 1) ¦ "%s"|format(«absent») ¦ users|join(",", attribute="nope") ¦ _("[%(x)s]", x=«absent»)
    ¦ {"a": «absent», "b": 1}|xmlattr ¦ s|replace("l", «absent») ¦ words|join(«absent»)`,
  textFilter: `upper ¦ title ¦ trim ¦ e ¦ safe ¦ string ¦ striptags ¦ urlencode ¦ urlize ¦ truncate ¦ center(3) ¦ join(",")
    ¦ capitalize ¦ replace("", "x") ¦ forceescape ¦ pprint ¦ default("d") ¦ first|string ¦ last|string ¦ max|string`,
  texts: `«absent»|«listFilter»|list ¦ «absent»|«listFilter»|list ¦ users|selectattr("nope")|list ¦ users|rejectattr("nope")|map(attribute="name")|list`,
  listFilter: `list ¦ sort ¦ reverse ¦ unique ¦ select ¦ map("upper") ¦ batch(2) ¦ items ¦ groupby("a") ¦ selectattr("a")`,
  test: `«absent» ¦ not «absent» ¦ «absent» == («any») ¦ «absent» != «absent» ¦ «absent» in «list» ¦ «absent» in d ¦ «text» in «absent»
    ¦ «absent» is «type» ¦ «absent» is iterable ¦ «absent» is callable ¦ «absent» is lower ¦ «absent» < 1 ¦ «absent».x is defined`,
  value: "«absent» ¦ «variable» ¦ [«absent»]",
  tag: `{% for i in «absent» %}x{% else %}none{% endfor %} ¦ {% macro u(p) %}{{ p }}{{ caller() if caller }}{% endmacro %}{{ u() }}
    ¦ {% for i in words %}{{ loop.previtem }}{% endfor %} ¦ {% trans %}[{{ missing }}]{% endtrans %}`,
};

function rulesOf(...grammars: Record<string, string>[]): Map<string, string[]> {
  const rules = new Map<string, string[]>();
  for (const [kind, text] of grammars.flatMap(Object.entries<string>)) {
    rules.set(kind, [...(rules.get(kind) ?? []), ...text.split("¦").map((rule) => rule.trim())]);
  }
  return rules;
}

const RULES = { strict: rulesOf(GRAMMAR), lenient: rulesOf(GRAMMAR, LENIENT) };
const SIMPLE_RULES = 3;

/** The same seed gives the same case. */
export function generateCase(seed: number): Case {
  let draws = 0;
  const below = (limit: number): number => Bun.hash.xxHash32(`${seed}:${draws++}`) % limit;
  const strictness = below(2) === 0 ? "strict" : "lenient";
  const expand = (pattern: string, depth: number): string =>
    pattern.replace(/«(\w+)»/g, (_, kind: string) => {
      const rules = RULES[strictness].get(kind) as string[];
      const isSimple = depth <= 0 && rules.some((rule) => rule.includes("«"));
      return expand(rules[below(isSimple ? SIMPLE_RULES : rules.length)] as string, depth - 1);
    });
  const source = (pattern: string, depth: number): string =>
    expand(pattern, depth).replaceAll("␣", " ").replaceAll("⏎", "\n");

  // Unless a name is read first, Jinja hides its outer value from the tags that come before its `set`.
  const readAll = "{% do [a, b, c] %}";
  const prelude = `${readAll}{% set ns = namespace(total=0) %}`;
  const shapes = [
    () => source("{{ «any» }}", 2 + below(3)),
    () => source("{% autoescape false %}{{ «text» }}{% endautoescape %}", 2),
    () => source(`${prelude}«body»«body»{{ «value» }}`, 3 + below(3)),
    () => source(`{% extends "base" %}«gap»{% set a = 1 %}{% block x %}${readAll}«body»{{ super() }}{% endblock %}`, 3),
  ];
  return {
    templates: {
      main: (shapes[below(shapes.length)] as () => string)(),
      part: source('{{ a|default("no a") }}{% set c = «small» %}{{ c }}«gap»', 1),
      base: source(
        `${prelude}«gap»{% for b in [1, 2] %}{% block x scoped %}${readAll}«body»{% endblock %}{% endfor %}`,
        2,
      ),
    },
    context: CONTEXT,
    options: {
      undefined: strictness,
      trimBlocks: below(2) === 0,
      lstripBlocks: below(2) === 0,
      keepTrailingNewline: below(2) === 0,
    },
  };
}
