import { expect, test } from "bun:test";
import { toStandardJsonSchema } from "@valibot/to-json-schema";
import * as fc from "fast-check";
import { defineForm, gettext, Markup } from "flasgo-bun";
import * as v from "valibot";
import { z } from "zod";
import { holds } from "../support/fuzz.ts";
import { tempFolder } from "../support/tools.ts";
import { formApp, shown } from "./support.ts";

const one = (schema, options = {}) => defineForm(z.object({ a: schema }), { a: options });
const input = (attributes) => `<input ${attributes}>`;

// biome-ignore format: one field a line
test.each([
  [z.string().min(2).max(5), {}, "StringField", input('id="a" maxlength="5" minlength="2" name="a" required type="text" value=""')],
  [z.string(), {}, "StringField", input('id="a" name="a" type="text" value=""')],
  [z.email(), {}, "EmailField", input('id="a" name="a" required type="email" value=""')],
  [z.url().optional(), {}, "URLField", input('id="a" name="a" type="url" value=""')],
  [z.int().positive().lt(10).default(2), {}, "IntegerField", input('id="a" max="9" min="1" name="a" type="number" value="2"')],
  [z.coerce.number(), {}, "FloatField", input('id="a" name="a" required step="any" type="number" value=""')],
  [z.number().min(0.25).multipleOf(0.1), {}, "FloatField", input('id="a" min="0.3" name="a" required step="0.1" type="number" value=""')],
  [z.int().min(0).max(5), { type: "range" }, "IntegerRangeField", input('id="a" max="5" min="0" name="a" type="range" value=""')],
  [z.coerce.date(), {}, "DateField", input('id="a" name="a" required type="date" value=""')],
  [z.iso.date(), {}, "DateField", input('id="a" name="a" required type="date" value=""')],
  [z.iso.time(), {}, "TimeField", input('id="a" name="a" required type="time" value=""')],
  [z.iso.datetime({ local: true }), {}, "DateTimeLocalField", input('id="a" name="a" required type="datetime-local" value=""')],
  [z.boolean().default(true), {}, "BooleanField", input('checked id="a" name="a" type="checkbox" value="y"')],
  [z.literal(true), {}, "BooleanField", input('id="a" name="a" required type="checkbox" value="y"')],
  [z.file().max(9).mime(["image/png", "image/gif"]), {}, "FileField", input('accept="image/png,image/gif" id="a" name="a" required type="file"')],
  [z.array(z.instanceof(File)), {}, "MultipleFileField", input('id="a" multiple name="a" type="file"')],
  [z.string().default("x"), { type: "hidden" }, "HiddenField", input('id="a" name="a" type="hidden" value="x"')],
  [z.boolean(), { type: "submit", label: "Go" }, "SubmitField", input('id="a" name="a" type="submit" value="Go"')],
  [z.string().default("\nx"), { type: "textarea" }, "TextAreaField", '<textarea id="a" name="a">\r\n\nx</textarea>'],
  [z.enum(["s"]), {}, "SelectField", '<select id="a" name="a" required><option value="s">s</option></select>'],
  [z.enum(["s"]).optional(), {}, "SelectField", '<select id="a" name="a"><option value=""></option><option value="s">s</option></select>'],
  [z.array(z.int()).default([1]), { choices: [[1, "One"]] }, "SelectMultipleField", '<select id="a" multiple name="a"><option selected value="1">One</option></select>'],
  [z.string().min(9), { required: false, attributes: { id: "b", minlength: false, size: 4 } }, "StringField", input('id="b" name="a" size="4" type="text" value=""')],
])("a field's HTML comes from its schema: %#", async (schema, options, className, html) => {
  expect(await shown(one(schema, options), "{{ form.a.type }} {{ form.a }}")).toBe(`${className} ${html}`);
});

test("Valibot's JSON Schema gives the same", async () => {
  const schema = v.object({
    name: v.pipe(v.string(), v.trim(), v.minLength(2), v.title("Your name")),
    age: v.optional(v.pipe(v.string(), v.transform(Number), v.number(), v.integer(), v.minValue(18))),
    born: v.date(),
  });
  expect(
    await shown(
      defineForm(toStandardJsonSchema(schema)),
      "{% for f in form if f.name != 'csrf_token' %}{{ f.label.text }}{{ f }}{% endfor %}",
    ),
  ).toBe(
    `Your name${input('id="name" minlength="2" name="name" required type="text" value=""')}` +
      `Age${input('id="age" min="18" name="age" type="number" value=""')}` +
      `Born${input('id="born" name="born" required type="date" value=""')}`,
  );
});

const Profile = defineForm(
  z.object({
    displayName: z.string().min(2, "Too short").describe("What others see"),
    size: z.union([z.literal("s").meta({ title: "Small" }), z.literal("m").meta({ title: "Medium" })]),
    next: z.string().default("/"),
  }),
  { size: { type: "radio" }, next: { type: "hidden" }, save: { type: "submit", label: () => "Keep" } },
);

// biome-ignore format: one expression a line
test.each([
  ["{% for f in form %}{{ f.name }}:{{ f.widget.input_type }} {% endfor %}", "displayName:text size:radio next:hidden save:submit csrf_token:hidden "],
  ["{{ form.displayName.label }}", '<label for="displayName">Display name</label>'],
  ['{{ form.displayName.label("<Nick>", class_="k") }}', '<label class="k" for="displayName">&lt;Nick&gt;</label>'],
  ['{{ form["displayName"].description }} {{ form.displayName.id }} {{ form.displayName.data }}', "What others see displayName Ada"],
  ["{{ form.displayName.flags.required }} {{ form.displayName.flags.minlength }} {{ form.displayName.flags.other }} {{ 'hidden' in form.next.flags }}", "True 2 None True"],
  ['{{ form.displayName(class_="w", data_id=1, aria_busy=false, autofocus=true, required=false, title=none) }}', input('aria-busy="false" autofocus class="w" data-id="1" id="displayName" minlength="2" name="displayName" type="text" value="Ada"')],
  ['{{ form.save(**{"value": "Go", "@click": "x()"})|safe }}', input('@click="x()" id="save" name="save" type="submit" value="Go"')],
  ["{% for c in form.size %}{{ c.id }} {{ c.label.text }} {{ c.data }} {{ c.checked }}; {% endfor %}", "size-0 Small s False; size-1 Medium m True; "],
  ['{{ (form.size|list|last)(class="r") }}', input('checked class="r" id="size-1" name="size" required type="radio" value="m"')],
  ["{{ form.size.choices }} {{ form.data.size }}", "[(&#x27;s&#x27;, &#x27;Small&#x27;), (&#x27;m&#x27;, &#x27;Medium&#x27;)] m"],
  ['{{ form.hidden_tag("next") }}', input('id="next" name="next" type="hidden" value="/"')],
  ['{{ "size" in form }} {{ "other" in form }} {{ form.other is defined }} {{ form.errors or "none" }} {{ form.size.errors|length }}', "True False False none 0"],
])("templates have WTForms' surface: %s", async (template, html) => {
  expect(await shown(Profile, template, { initial: { displayName: "Ada", size: "m" } })).toBe(html);
});

test("the hidden tag's token passes the CSRF check, under any name, and is absent where none is needed", async () => {
  const { app } = formApp(Profile, "{{ form.hidden_tag() }}", { settings: { CSRF_FIELD_NAME: "_t" } });
  const client = app.testClient();
  const [, _t] = /^<input name="_t" type="hidden" value="(.+)">\n<input id="next"/.exec(
    await (await client.get("/")).text(),
  );
  expect((await client.post("/", { form: { _t } })).status).toBe(200);
  expect((await client.post("/", { form: { _t: "wrong" } })).status).toBe(403);

  const both = "{{ form.hidden_tag() }}{{ form.csrf_token }}";
  expect(await shown(defineForm(z.object({})), both, { settings: { CSRF_ENABLED: false } })).toBe("");
  expect(await shown(defineForm(z.object({}), {}, { method: "GET" }), both)).toBe("");
});

test("first values are shown as their inputs spell them", async () => {
  const schema = z.object({
    day: z.date(),
    at: z.date(),
    zoned: z.iso.datetime(),
    on: z.boolean(),
    n: z.int(),
    to: z.array(z.email()),
  });
  const at = new Date("2030-01-31T09:30Z");
  const initial = { day: at, at, zoned: "2030-01-31T10:30:15+01:00", on: 1, n: 0, to: ["a@b.example"] };
  const html = await shown(
    defineForm(schema, { at: { type: "datetime-local" } }),
    "{% for f in form %}{{ f }}{% endfor %}",
    { initial },
  );
  expect([...html.matchAll(/value="(.*?)"/g)].map(([, value]) => value).slice(0, -1)).toEqual([
    "2030-01-31",
    "2030-01-31T09:30",
    "2030-01-31T09:30:15",
    "y",
    "0",
    "a@b.example",
    "",
  ]);
  expect(html).toContain('<input checked id="on"');
});

test("a failed form has what was typed, and each error is tied to its field", async () => {
  const template =
    '{{ form.displayName(aria_describedby="hint") }}|{{ form.errors.displayName[0] }}|{{ form.form_errors[0] }}';
  const after = (form) => form.addError("", "Try later");
  expect(await shown(Profile, template, { form: { displayName: "A" }, initial: { displayName: "Ada" }, after })).toBe(
    '<input aria-describedby="displayName-error-text hint" aria-invalid="true" id="displayName" minlength="2" ' +
      'name="displayName" required type="text" value="A">' +
      '<span hidden id="displayName-error-text">Too short</span>|Too short|Try later',
  );
});

test("a password is never shown: not in its input, its data or a message", async () => {
  const tattle = ({ input }) => `${input} will not do`;
  const zod = z.object({ newPassword: z.string().min(99, { error: tattle }), pin: z.string(), other: z.string() });
  const valibot = v.object({ newPassword: v.pipe(v.string(), v.regex(/^$/)), pin: v.string(), other: v.string() });
  const template = `{{ form.newPassword }}{{ form.pin(type="text") }}{{ form.other(type="password") }}
    {{ form.pin.data }}{{ form.data.newPassword }}{{ form.errors }}`;
  const secrets = { newPassword: "zq7-first", pin: "zq7-second", other: "zq7-third" };
  for (const schema of [zod, toStandardJsonSchema(valibot)]) {
    const Form = defineForm(schema, { pin: { type: "password" } });
    const html = await shown(Form, template, { form: secrets });
    expect(html).toContain("aria-invalid");
    expect(html + (await shown(Form, template, { initial: secrets }))).not.toContain("zq7");
  }
});

test("whatever a user types stays text, wherever the form writes it", async () => {
  const noise = fc.array(fc.constantFrom("<b>", '"', "'", " onx=1 ", "</textarea>", "</select>", "&"), {
    minLength: 1,
  });
  const staysText = fc.asyncProperty(noise, async (pieces) => {
    const text = `${pieces.join("")}.`;
    const words = { label: text, description: text, attributes: { title: text } };
    const schema = z.object({ a: z.string(), b: z.string(), c: z.string(), d: z.string(), e: z.array(z.string()) });
    const Form = defineForm(schema, {
      a: words,
      b: { ...words, type: "textarea" },
      c: { ...words, choices: [text] },
      d: { ...words, choices: [text], type: "radio" },
      e: words,
      f: { ...words, type: "submit" },
    });
    const template =
      "{% for f in form %}{{ f.label }}{{ f(placeholder=f.label.text) }}{{ f.description }}{{ f.errors|join }}{% endfor %}";
    const form = { a: text, b: text, c: text, d: text, e: text };
    const html = await shown(Form, template, { form, after: (state) => state.addError("a", text) });
    const injected = [];
    new HTMLRewriter().on("b, [onx]", { element: ({ tagName }) => void injected.push(tagName) }).transform(html);
    expect(injected).toEqual([]);
    expect(html).toContain(`value="${Bun.escapeHTML(text)}"`);
  });
  await holds(staysText, 40);
}, 600_000);

test("Markup is HTML in a label, and cannot leave an attribute", async () => {
  const label = new Markup('See <a href="/terms">terms</a>');
  expect(await shown(one(z.string(), { label }), "{{ form.a.label(title=form.a.label.text) }}")).toBe(
    '<label for="a" title="See <a href=&quot;/terms&quot;>terms</a>">See <a href="/terms">terms</a></label>',
  );
});

test("labels and messages follow the request's language", async () => {
  const catalog = 'msgid "Age"\nmsgstr "Alter"\n\nmsgid "Enter a number."\nmsgstr "Bitte eine Zahl."\n';
  const translations = tempFolder({ "de/LC_MESSAGES/messages.po": catalog });
  const { app } = formApp(one(z.int(), { label: () => gettext("Age") }));
  app.configureTemplates({ "page.html": "{{ form.a.label.text }}: {{ form.a.errors[0] }}" }, { translations });
  const page = async (language) =>
    (await app.testClient().post("/", { form: { a: "x" }, headers: { "accept-language": language } })).text();
  expect([await page("de"), await page("en")]).toEqual(["Alter: Bitte eine Zahl.", "Age: Enter a number."]);
});

test("a template's mistakes are named, and its work is capped", async () => {
  await expect(shown(Profile, '{{ form.size(**{"a onx=1 b": 1}) }}')).rejects.toThrow("cannot be an attribute's name");
  await expect(shown(Profile, '{{ form.size("wide") }}')).rejects.toThrow("by name");
  const greedy = '{% set s = "x" * 1000000 %}{% for i in range(100000) %}{% set _ = form.size(title=s) %}{% endfor %}';
  await expect(shown(Profile, greedy)).rejects.toMatchObject({ name: "TemplateSecurityError" });
});

test("a repeated password is one too, but only beside a password", async () => {
  const template =
    "{% for field in form %}{{ field.widget.input_type }}={{ field.data if not loop.last }} {% endfor %}";
  const form = { newPwd: "first secret", confirm: "second secret" };
  const both = defineForm(z.object({ newPwd: z.string(), confirm: z.string() }));
  expect(await shown(both, template, { form })).toBe("password= password= hidden= ");
  expect(await shown(defineForm(z.object({ confirm: z.string() })), template, { form })).toStartWith("text=second");
});

test("a date's range comes from its schema", async () => {
  const [min, max] = [new Date("2030-01-01T08:00:30Z"), new Date("2030-12-31")];
  const template = "{{ form.due.flags.min }} {{ form.due.flags.max }}";
  const inValibot = toStandardJsonSchema(v.object({ due: v.pipe(v.date(), v.minValue(min), v.maxValue(max)) }));
  for (const schema of [z.object({ due: z.date().min(min).max(max).optional() }), inValibot]) {
    expect(await shown(defineForm(schema), template)).toBe("2030-01-01 2030-12-31");
    const withTime = defineForm(schema, { due: { type: "datetime-local" } });
    expect(await shown(withTime, template)).toBe("2030-01-01T08:00 2030-12-31T00:00");
  }
});

test("a field of one variant is not required of the others", async () => {
  const schema = z.discriminatedUnion("by", [
    z.object({ by: z.literal("mail"), email: z.email() }),
    z.object({ by: z.literal("post"), street: z.string().min(1) }),
  ]);
  const template = "{% for field in form if field.flags.required %}{{ field.name }} {% endfor %}";
  expect(await shown(defineForm(schema), template)).toBe("by ");
});
