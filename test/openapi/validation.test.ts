import { describe, expect, test } from "bun:test";
import { type } from "arktype";
import * as fc from "fast-check";
import { reply, UploadedFile, ValidationError } from "flasgo-bun";
import * as v from "valibot";
import { z } from "zod";
import { makeApp } from "../support/app.ts";
import { holds } from "../support/fuzz.ts";

/** A client for an app whose one route answers with `req.valid`. */
function clientFor(schema, handler = (req) => req.valid, settings = {}) {
  const { app } = makeApp({ settings });
  app.route("/", { methods: ["GET", "POST"], schema }, handler);
  return app.testClient();
}

const jsonOf = async (response) => (await response).json();
const pathsOf = async (response) => (await jsonOf(response)).issues.map(({ path }) => path);

const libraries = {
  zod: {
    order: z.object({ email: z.email(), items: z.array(z.object({ count: z.number().min(1) })).default([]) }),
    shirt: z.strictObject({ name: z.string(), sizes: z.array(z.enum(["s", "m"]), "Tick a size") }),
    maybeList: z.object({ sizes: z.union([z.array(z.string()), z.null()]) }),
    twoSizes: z.object({ sizes: z.array(z.string()).min(2, "Tick two") }),
    upload: z.object({ photos: z.array(z.file()), cover: z.file().optional() }),
    page: z.object({ page: z.coerce.number().int().default(1), tag: z.array(z.string()).optional() }),
    version: z.object({ "X-Api-Version": z.literal("2") }),
    freeName: z.object({ name: z.string().refine(async (name) => name !== "ada", "Taken") }),
    loose: z.looseObject({ constructor: z.string().optional() }),
    numbers: z.array(z.number()),
    strictTypes: z.object({ a: z.number(), b: z.email(), c: z.enum(["x"]), d: z.array(z.uuid()) }),
    tattling: z.object({ a: z.string().max(3, { error: ({ input }) => `${input} and '${input}' are long` }) }),
  },
  valibot: {
    order: v.object({
      email: v.pipe(v.string(), v.email()),
      items: v.optional(v.array(v.object({ count: v.pipe(v.number(), v.minValue(1)) })), []),
    }),
    shirt: v.strictObject({ name: v.string(), sizes: v.array(v.picklist(["s", "m"]), "Tick a size") }),
    maybeList: v.object({ sizes: v.union([v.array(v.string()), v.null()]) }),
    twoSizes: v.object({ sizes: v.pipe(v.array(v.string()), v.minLength(2, "Tick two")) }),
    upload: v.object({ photos: v.array(v.file()), cover: v.optional(v.file()) }),
    page: v.object({
      page: v.optional(v.pipe(v.string(), v.transform(Number), v.integer()), "1"),
      tag: v.optional(v.array(v.string())),
    }),
    version: v.object({ "X-Api-Version": v.literal("2") }),
    freeName: v.objectAsync({
      name: v.pipeAsync(
        v.string(),
        v.checkAsync(async (name) => name !== "ada", "Taken"),
      ),
    }),
    loose: v.looseObject({ constructor: v.optional(v.string()) }),
    numbers: v.array(v.number()),
    strictTypes: v.object({
      a: v.number(),
      b: v.pipe(v.string(), v.toUpperCase(), v.email()),
      c: v.picklist(["x"]),
      d: v.array(v.pipe(v.string(), v.uuid())),
    }),
    tattling: v.object({
      a: v.pipe(
        v.string(),
        v.maxLength(3, ({ input }) => `${input} and '${input}' are long`),
      ),
    }),
  },
};

describe.each(Object.entries(libraries))("%s", (_library, schemas) => {
  test("valid JSON reaches the handler as the schema's output", async () => {
    const response = clientFor({ json: schemas.order }).post("/", { json: { email: "a@b.example", extra: 1 } });
    expect(await jsonOf(response)).toEqual({ json: { email: "a@b.example", items: [] } });
  });

  test("a failure is a 422 with each issue's path and message", async () => {
    const json = { email: "nope", items: [{ count: 1 }, { count: 0 }] };
    const response = await clientFor({ json: schemas.order }).post("/", { json });
    expect(response.status).toBe(422);
    expect(await response.json()).toEqual({
      error: "validation_failed",
      detail: expect.stringMatching(/^Correct the JSON body and try again\. email: Invalid.*; items\.1\.count: /),
      part: "json",
      issues: [
        { path: ["email"], message: expect.stringContaining("email") },
        { path: ["items", 1, "count"], message: expect.stringContaining(">=1") },
      ],
    });
  });

  test("issues are capped", async () => {
    const body = await jsonOf(clientFor({ json: schemas.numbers }).post("/", { json: Array(5000).fill("x") }));
    expect(body.issues).toHaveLength(20);
    expect(body.detail).toEndWith("and 4997 more");
  });

  test("rejected values are never echoed", async () => {
    const client = clientFor({ json: schemas.strictTypes });
    const noise = fc.string({ unit: "binary", maxLength: 300, size: "max" });
    const isDiscreet = fc.asyncProperty(noise, fc.constantFrom("text/html", "*/*"), async (rest, accept) => {
      const secret = `zq7 ${rest}`;
      const json = { a: secret, b: secret, c: 987654, d: [secret, { secret }] };
      const response = await client.post("/", { json, headers: { accept } });
      expect(response.status).toBe(422);
      expect(await response.text()).not.toMatch(/zq7|987654/i);
    });
    await holds(isDiscreet, 100);
  }, 600_000);

  test("nor by a message of the app's own", async () => {
    const { issues } = await jsonOf(clientFor({ json: schemas.tattling }).post("/", { json: { a: "hunter2!" } }));
    expect(issues[0].message).toBe("… and … are long");
  });

  test("asynchronous schemas are awaited", async () => {
    const client = clientFor({ form: schemas.freeName });
    expect(await jsonOf(client.post("/", { form: { name: "bo" } }))).toEqual({ form: { name: "bo" } });
    expect((await jsonOf(client.post("/", { form: { name: "ada" } }))).issues).toEqual([
      { path: ["name"], message: "Taken" },
    ]);
  });

  test.each([[["s", "m"]], [["s"]]])("a list arrives whole: %j", async (sizes) => {
    const form = { name: "array", sizes };
    expect(await jsonOf(clientFor({ form: schemas.shirt }).post("/", { form }))).toEqual({ form });
    expect(await jsonOf(clientFor({ form: schemas.maybeList }).post("/", { form }))).toEqual({ form: { sizes } });
  });

  test("a lone value is judged as a list, and a repeated text field is refused", async () => {
    const { issues } = await jsonOf(clientFor({ form: schemas.twoSizes }).post("/", { form: { sizes: "s" } }));
    expect(issues).toEqual([{ path: ["sizes"], message: "Tick two" }]);
    const form = { name: ["a", "b"], sizes: "xl" };
    expect(await pathsOf(clientFor({ form: schemas.shirt }).post("/", { form }))).toEqual([["name"], ["sizes", 0]]);
  });

  test.each([[["a.png", "b.png"]], [["a.png"]]])("files arrive whole: %j", async (names) => {
    const client = clientFor({ form: schemas.upload }, async ({ valid: { form } }) => ({
      photos: await Promise.all(form.photos.map((photo) => photo instanceof UploadedFile && photo.text())),
      hasCover: form.cover !== undefined,
    }));
    const body = new FormData();
    for (const name of names) body.append("photos", new File([name], name));
    body.append("cover", new File([], ""), "");
    expect(await jsonOf(client.post("/", { body }))).toEqual({ photos: names, hasCover: false });
  });

  test("the CSRF field does not break a strict schema, whatever its name", async () => {
    const handler = (req) => (req.method === "GET" ? req.csrfToken() : req.valid.form);
    const client = clientFor({ form: schemas.shirt }, handler, { CSRF_FIELD_NAME: "_token" });
    const form = { name: "tee", sizes: ["s"] };
    const _token = await (await client.get("/")).text();
    expect(await jsonOf(client.post("/", { form: { ...form, _token } }))).toEqual(form);
    expect((await client.post("/", { form: { ...form, _token, other: "1" } })).status).toBe(422);
  });

  test("the query and headers are checked without a promise", async () => {
    const { app } = makeApp();
    app.get("/", { schema: { query: schemas.page, headers: schemas.version } }, (req) => req.valid);
    const get = (query, version) =>
      app.fetch(new Request(`http://localhost/${query}`, { headers: { "x-api-version": version } }));
    await get("", "2");

    const response = get("?page=3&tag=a", "2");
    expect(response).toBeInstanceOf(Response);
    expect(await response.json()).toEqual({ query: { page: 3, tag: ["a"] }, headers: { "X-Api-Version": "2" } });
    expect(await get("?page=x", "2").json()).toMatchObject({ part: "query", issues: [{ path: ["page"] }] });
    expect(await get("?page=x", "1").json()).toMatchObject({ part: "headers", issues: [{ path: ["X-Api-Version"] }] });
  });

  test("field names cannot reach a prototype", async () => {
    const isPlain = (req) => Object.values(req.valid).map((part) => Object.getPrototypeOf(part) === Object.prototype);
    const fields = "__proto__=a&__proto__=b&__proto__[admin]=1&constructor.prototype.admin=1&toString=x";
    const form = { body: fields, headers: { "content-type": "application/x-www-form-urlencoded" } };
    const both = clientFor({ form: schemas.loose, query: schemas.loose }, isPlain);
    expect(await jsonOf(both.post(`/?${fields}`, form))).toEqual([true, true]);
    const json = {
      body: '{"constructor":"","__proto__":{"admin":1}}',
      headers: { "content-type": "application/json" },
    };
    expect(await jsonOf(clientFor({ json: schemas.loose }, isPlain).post("/", json))).toEqual([true]);
    expect({}.admin).toBeUndefined();
  });

  test("an error handler can show the form again", async () => {
    const { app } = makeApp();
    app.post("/", { schema: { form: schemas.shirt } }, () => "saved");
    app.errorHandler(ValidationError, (_req, error) =>
      reply({ values: error.values, wrong: error.issues[0].path, logged: Bun.inspect({ ...error }).includes("<tee>") }),
    );
    const response = await app.testClient().post("/", { form: { name: "<tee>", sizes: "xl" } });
    expect(response.status).toBe(422);
    expect(await response.json()).toEqual({
      values: { name: "<tee>", sizes: ["xl"] },
      wrong: ["sizes", 0],
      logged: false,
    });
  });
});

describe("arktype", () => {
  const shirt = type({ name: "string", sizes: "('s' | 'm')[]", count: "string.integer.parse" });

  test("a form reaches the handler as the schema's output, with a lone value as a list", async () => {
    const response = clientFor({ form: shirt }).post("/", { form: { name: "tee", sizes: "s", count: "2" } });
    expect(await jsonOf(response)).toEqual({ form: { name: "tee", sizes: ["s"], count: 2 } });
  });

  test("a failure names each path, and echoes no value", async () => {
    const json = { name: 987654, sizes: ["s", "zq7"], count: "zq7" };
    const body = await jsonOf(clientFor({ json: shirt }).post("/", { json }));
    expect(body.issues.map(({ path }) => path).sort()).toEqual([["count"], ["name"], ["sizes", 1]]);
    expect(JSON.stringify(body)).not.toMatch(/zq7|987654/);
  });

  test("the OpenAPI document has its fields", () => {
    const { app } = makeApp();
    app.post("/", { schema: { json: shirt } }, () => null);
    const { schema } = app.openapiSpec().paths["/"].post.requestBody.content["application/json"];
    expect(schema.properties).toMatchObject({ name: { type: "string" }, sizes: { type: "array" } });
  });
});

test("a list with a fallback keeps its lone value", async () => {
  const query = z.object({ tag: z.array(z.string()).catch([]) });
  expect(await jsonOf(clientFor({ query }).get("/?tag=a"))).toEqual({ query: { tag: ["a"] } });
});

test("what a schema expects stays in its message", async () => {
  const json = z.object({ size: z.enum(["5", "6"]), kind: z.string().min(9) });
  const { issues } = await jsonOf(clientFor({ json }).post("/", { json: { size: 5, kind: "string" } }));
  expect(issues).toMatchObject([
    { message: expect.stringContaining('"5"|"6"') },
    { message: expect.stringContaining("expected string") },
  ]);
});

test("a client's own keys cannot make the error large", async () => {
  const json = Object.fromEntries(Array.from({ length: 100 }, (_, index) => [`${index}${"k".repeat(5000)}`, "x"]));
  for (const schema of [z.strictObject({}), z.record(z.string(), z.number())]) {
    const response = await clientFor({ json: schema }).post("/", { json });
    expect(response.status).toBe(422);
    expect((await response.text()).length).toBeLessThan(5000);
  }
});

test("a body that cannot be parsed keeps its own error", async () => {
  const client = clientFor({ json: z.object({}) });
  expect((await client.post("/", { body: "{", headers: { "content-type": "application/json" } })).status).toBe(400);
  expect((await client.post("/", { form: { a: "1" } })).status).toBe(415);
});

test("a browser's error page names the issues, as text", async () => {
  const form = z.object({ name: z.string("Give a <name>") });
  const response = await clientFor({ form }).post("/", { form: {}, headers: { accept: "text/html" } });
  expect(await response.text()).toContain("name: Give a &lt;name&gt;");
});

test.each([
  ["must name the part", "post", z.object({})],
  ['Unknown option "body"', "post", { body: z.object({}) }],
  ["schema.json of POST / must be a Standard Schema", "post", { json: { name: z.string() } }],
  ["schema.query of POST / must be a Standard Schema", "post", { query: undefined }],
  ["one or the other", "post", { json: z.object({}), form: z.object({}) }],
  ["never carry", "get", { json: z.object({}) }],
])("a bad schema option fails at start-up: %s", async (message, method, schema) => {
  const { app } = makeApp();
  app[method]("/", { schema }, () => "");
  await expect(app.run({ port: 0 })).rejects.toThrow(message);
});
