import { describe, expect, test } from "bun:test";
import { toStandardJsonSchema } from "@valibot/to-json-schema";
import { type } from "arktype";
import { defineForm, UploadedFile } from "flasgo-bun";
import * as v from "valibot";
import { z } from "zod";
import { makeApp } from "../support/app.ts";
import { formApp, submitted } from "./support.ts";

const REQUIRED = ["This field is required."];

const valibotOrder = v.strictObject({
  name: v.pipe(v.string(), v.trim(), v.minLength(1, "Who are you?")),
  email: v.optional(v.pipe(v.string(), v.email())),
  copies: v.optional(v.pipe(v.number(), v.integer(), v.minValue(1, "At least one")), 1),
  due: v.date(),
  gift: v.optional(v.boolean(), true),
  size: v.picklist(["s", "m"]),
  extras: v.optional(v.array(v.picklist([1, 2])), [1]),
  cover: v.optional(v.file()),
});

const orders = {
  zod: defineForm(
    z.strictObject({
      name: z.string().trim().min(1, "Who are you?"),
      email: z.email().optional(),
      copies: z.int().min(1, "At least one").default(1),
      due: z.date(),
      gift: z.boolean().default(true),
      size: z.enum(["s", "m"]),
      extras: z.array(z.literal([1, 2])).default([1]),
      cover: z.file().optional(),
    }),
    { order: { type: "submit" } },
  ),
  "valibot with JSON Schema": defineForm(toStandardJsonSchema(valibotOrder), { order: { type: "submit" } }),
  "plain valibot": defineForm(valibotOrder, {
    name: {},
    email: { type: "email" },
    copies: { type: "number" },
    due: { type: "date" },
    gift: { type: "checkbox" },
    size: { choices: ["s", "m"] },
    extras: { multiple: true, choices: [1, 2] },
    cover: { type: "file" },
    order: { type: "submit" },
  }),
};

describe.each(Object.entries(orders))("%s", (_library, Order) => {
  const least = { name: "Ada", email: "", copies: "", due: "2030-01-31", size: "s", order: "Order" };

  test("each field reaches the schema as the kind of value that it takes", async () => {
    const sent = { ...least, email: "a@b.example", copies: "3", gift: "y", extras: ["1", "2"], isAdmin: "y" };
    const data = await submitted(Order, sent, { cover: new File(["pixels"], "a.png") });
    expect(data).toEqual({
      name: "Ada",
      email: "a@b.example",
      copies: 3,
      due: new Date("2030-01-31T00:00Z"),
      gift: true,
      size: "s",
      extras: [1, 2],
      cover: expect.any(UploadedFile),
    });
  });

  test("a blank is absent, and what is unticked is false or empty in spite of a default", async () => {
    const due = new Date(least.due);
    expect(await submitted(Order, least)).toStrictEqual({
      name: "Ada",
      copies: 1,
      due,
      gift: false,
      size: "s",
      extras: [],
    });
  });

  test("every fault is reported at once, in the schema's words where it has its own", async () => {
    expect(await submitted(Order, { name: " ", copies: "0", due: "", extras: "3" })).toEqual({
      errors: {
        name: ["Who are you?"],
        copies: ["At least one"],
        due: REQUIRED,
        size: REQUIRED,
        extras: ["Choose one of the options."],
      },
    });
  });

  test.each([
    [{ copies: "0x10" }, "Enter a number."],
    [{ copies: "1,5" }, "Enter a number."],
    [{ due: "01/02/2030" }, "Enter a date, such as 2030-12-31."],
    [{ due: "2030-02-30" }, "Enter a date, such as 2030-12-31."],
    [{ name: ["a", "b"] }, "Send one plain value for this field."],
    [{ cover: "a.png" }, 'No file arrived. The form needs enctype="multipart/form-data".'],
  ])("nothing is guessed: %j", async (change, message) => {
    expect(await submitted(Order, { ...least, ...change })).toEqual({
      errors: { [Object.keys(change)[0]]: [message] },
    });
  });

  test("bracketed names are read or refused, and a hidden input may stand before a checkbox", async () => {
    expect(await submitted(Order, { ...least, "extras[]": "2", gift: ["0", "1"] })).toMatchObject({
      extras: [2],
      gift: true,
    });
    expect(await submitted(Order, { ...least, gift: "0" })).toMatchObject({ gift: false });
    for (const name of ["extras[x]", "extras["]) {
      expect((await submitted(Order, { ...least, [name]: "2" })).errors).toContainKey("extras");
    }
  });

  test("a GET submits nothing", async () => {
    const { app, seen } = formApp(Order);
    await app.testClient().get(`/?${new URLSearchParams(least)}`);
    expect([seen.form.isValid, seen.form.errors, seen.form.data]).toEqual([false, {}, undefined]);
  });
});

test("ArkType's fields are known too", async () => {
  const Form = defineForm(type({ n: "number", at: "Date", id: "bigint", on: "boolean", "photo?": "File" }));
  const sent = { n: "1.5", at: "2030-01-31", id: "9007199254740993" };
  expect(await submitted(Form, sent, { photo: new File(["a"], "a.png") })).toEqual({
    n: 1.5,
    at: new Date(sent.at),
    id: 9007199254740993n,
    on: false,
    photo: expect.any(UploadedFile),
  });
});

test("a schema that converts text itself gets text", async () => {
  const number = v.pipe(v.string(), v.transform(Number));
  const schema = v.object({ n: number, blank: v.optional(number), day: v.string(), terms: v.optional(v.literal("y")) });
  const named = { n: { type: "number" }, blank: { type: "number" }, day: { type: "date" } };
  expect(await submitted(defineForm(schema, named), { n: "2", blank: "", day: "2030-01-31" })).toEqual({
    n: 2,
    day: "2030-01-31",
  });

  const Zod = defineForm(
    z.object({ on: z.stringbool(), id: z.coerce.bigint(), at: z.iso.datetime(), n: z.coerce.number() }),
  );
  const sent = { id: "9007199254740993", at: "2030-01-31T09:30", n: "2" };
  expect(await submitted(Zod, sent)).toEqual({ on: false, id: 9007199254740993n, at: "2030-01-31T09:30:00Z", n: 2 });
  expect(await submitted(Zod, { ...sent, id: "", n: "" })).toEqual({ errors: { id: REQUIRED, n: REQUIRED } });
});

test("choices may depend on the request, and no other value passes", async () => {
  const choices = async (req) => [[7, `Team of ${req.clientIp}`]];
  const Form = defineForm(z.object({ team: z.int(), tag: z.string() }), { team: { choices }, tag: { choices: ["a"] } });
  expect(await submitted(Form, { team: "7", tag: "a" })).toEqual({ team: 7, tag: "a" });
  expect(await submitted(Form, { team: "8", tag: "" })).toEqual({
    errors: { team: ["Choose one of the options."], tag: REQUIRED },
  });
});

test("lists of text lose their blanks, text areas their carriage returns, and nullable fields are null", async () => {
  const schema = z.object({ to: z.array(z.email()), body: z.string().max(3), size: z.enum(["s"]).nullable() });
  const sent = { to: ["", "a@b.example"], body: "a\r\nb", size: "" };
  expect(await submitted(defineForm(schema, { body: { type: "textarea" } }), sent)).toEqual({
    to: ["a@b.example"],
    body: "a\nb",
    size: null,
  });
});

test("a box that must be ticked, and a field that is said to be required, are", async () => {
  const Form = defineForm(z.object({ terms: z.literal(true), note: z.string() }), { note: { required: true } });
  expect(await submitted(Form, { note: " " })).toEqual({ errors: { terms: REQUIRED, note: REQUIRED } });
});

test("a button that the schema declares tells whether it was pressed", async () => {
  const Form = defineForm(z.object({ draft: z.boolean() }), { send: { type: "submit" }, draft: { type: "submit" } });
  expect([await submitted(Form, { draft: "No" }), await submitted(Form, { send: "Send" })]).toEqual([
    { draft: true },
    { draft: false },
  ]);
});

test("checks across fields, asynchronous ones and the handler's all end in errors", async () => {
  const schema = z
    .object({ a: z.string(), b: z.string() })
    .refine(async ({ a, b }) => a === b, { path: ["b"], error: "Not the same" })
    .refine(({ a }) => a !== "x", "Try later");
  expect(await submitted(defineForm(schema), { a: "x", b: "y" })).toEqual({
    errors: { b: ["Not the same"], "": ["Try later"] },
  });

  const { app, seen } = formApp(defineForm(schema));
  await app.testClient().post("/", { form: { a: "1", b: "1" } });
  expect(seen.form.isValid).toBe(true);
  seen.form.addError("a", "Taken");
  expect([seen.form.isValid, seen.form.errors, seen.form.data.a]).toEqual([false, { a: ["Taken"] }, "1"]);
  expect(() => seen.form.addError("aa", "Taken")).toThrow('Did you mean "a"?');
});

test("a field that plain Valibot needs and the form was not told of is named", async () => {
  const Form = defineForm(v.object({ a: v.string(), b: v.string() }), { a: {} });
  expect((await submitted(Form, { a: "1", b: "2" })).errors[""][0]).toStartWith("b: ");
});

test("a GET form reads the query, and has its defaults before anyone has searched", async () => {
  const Filter = defineForm(
    z.object({ page: z.int().default(1), open: z.boolean().default(true) }),
    {},
    { method: "GET" },
  );
  const Search = defineForm(z.object({ q: z.string().min(1, "Type a word") }), {}, { method: "GET" });
  const read = async (definition, path) => {
    const { app, seen } = formApp(definition);
    await app.testClient().get(path);
    return seen.form.data ?? seen.form.errors;
  };
  expect(await read(Filter, "/?other=1")).toEqual({ page: 1, open: true });
  expect(await read(Filter, "/?page=2")).toEqual({ page: 2, open: false });
  expect([await read(Search, "/"), await read(Search, "/?q=")]).toEqual([{}, { q: ["Type a word"] }]);
});

test("a file that was streamed to disk is checked like any other", async () => {
  const Upload = defineForm(z.object({ photo: z.file().max(6, "Too large") }));
  const { app } = makeApp();
  app.post("/", { uploads: "disk" }, async (req) => {
    const form = await Upload.read(req);
    return form.isValid ? form.data.photo.text() : form.errors.photo[0];
  });
  const send = async (text) => (await app.testClient().post("/", { files: { photo: new File([text], "a") } })).text();
  expect([await send("pixels"), await send("more pixels")]).toEqual(["pixels", "Too large"]);
});

test("a blank form ignores what another form submitted", async () => {
  const { app } = makeApp();
  app.post("/", async (req) => (await orders.zod.blank(req)).errors);
  expect(await (await app.testClient().post("/", { form: { name: "" } })).json()).toEqual({});
});

test.each([
  ["takes a Standard Schema", { a: z.string() }],
  ["Name them", v.object({ a: v.string() })],
  ["an object of its fields", z.string()],
  ["has parts", z.object({ address: z.object({}) })],
  ['no field "emial". Did you mean "email"?', z.object({ email: z.email() }), { emial: {} }],
  ['Did you mean "textarea"?', z.object({ a: z.string() }), { a: { type: "textara" } }],
  ['Unknown option "lable"', z.object({ a: z.string() }), { a: { lable: "A" } }],
  ["nothing to choose from", z.object({ a: z.string() }), { a: { type: "radio" } }],
  ['"GET" or "POST"', z.object({}), {}, { method: "get" }],
])("a mistake in a definition is named at once: %s", (message, ...args) => {
  expect(() => defineForm(...args)).toThrow(message);
});

test("plain Valibot's lists need no telling, under a fallback too", async () => {
  const schema = v.object({ tags: v.array(v.string()), notes: v.fallback(v.array(v.string()), []) });
  const form = { tags: ["a", "b"], notes: "c" };
  expect(await submitted(defineForm(schema, { tags: {}, notes: {} }), form)).toEqual({
    tags: ["a", "b"],
    notes: ["c"],
  });
});
