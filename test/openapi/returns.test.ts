import { describe, expect, test } from "bun:test";
import { Validator } from "@seriousme/openapi-schema-validator";
import { toStandardJsonSchema } from "@valibot/to-json-schema";
import { scope, type } from "arktype";
import { abort, Blueprint, HttpError, jsonify, redirect, reply, ValidationError } from "flasgo-bun";
import * as v from "valibot";
import { z } from "zod";
import * as mini from "zod/mini";
import { makeApp, serve } from "../support/app.ts";

const User = z.object({ id: z.int(), name: z.string() });
const Problem = z.object({ title: z.string() });
const ADA = { id: 1, name: "Ada", passwordHash: "hunter2-hunter2" };

async function answer(returns, handler, setUp = (_app) => {}) {
  const { app, logs } = makeApp();
  app.get("/", { schema: { returns } }, handler);
  setUp(app);
  const response = await app.testClient().get("/");
  const { status, headers } = response;
  const text = await response.text();
  const body = headers.get("content-type")?.includes("json") ? JSON.parse(text) : text;
  return { status, headers, body, logged: logs.map(({ err }) => err?.message).join() };
}

const zodTeam = (z) => {
  const user = z.object({ id: z.number(), nick: z.optional(z.string()) });
  return z.object({
    since: z.date(),
    lead: z.nullable(user),
    members: z.array(user),
    byRole: z.record(z.string(), user),
    pair: z.tuple([z.string(), user]),
    events: z.array(
      z.union([
        z.object({ kind: z.literal("join"), who: user }),
        z.object({ kind: z.literal("note"), text: z.string() }),
      ]),
    ),
    both: (z.intersect ? (...parts) => z.intersect(parts) : z.intersection)(user, z.object({ age: z.number() })),
    extra: z.unknown(),
  });
};
const arkUser = type({ id: "number", "nick?": "string" });
const TEAMS = {
  Zod: zodTeam(z),
  "compiled Zod": z.compile(zodTeam(z)),
  "Zod Mini": zodTeam(mini),
  Valibot: zodTeam(v),
  "Valibot with JSON Schema": toStandardJsonSchema(zodTeam(v)),
  ArkType: type({
    since: "Date",
    lead: arkUser.or("null"),
    members: arkUser.array(),
    byRole: { "[string]": arkUser },
    pair: ["string", arkUser],
    events: type({ kind: "'join'", who: arkUser }).or({ kind: "'note'", text: "string" }).array(),
    both: arkUser.and({ age: "number" }),
    extra: "unknown",
  }),
};

describe.each(Object.entries(TEAMS))("with %s", (_, Team) => {
  class Row {
    secret = "hunter2";
    get id() {
      return 1;
    }
    toJSON() {
      return { ...this };
    }
  }
  const team = (user, secret) => ({
    since: new Date(0),
    lead: user,
    members: [user, { id: 2, nick: "Bob", ...secret }],
    byRole: { admin: user },
    pair: ["a", user],
    events: [
      { kind: "join", who: user, ...(secret && { text: "of the other member" }) },
      { kind: "note", text: "hi", ...(secret && { who: user }) },
    ],
    both: { id: 1, age: 36, ...secret },
    extra: { any: ["thing"] },
    ...secret,
  });

  test("only declared fields are sent, at every depth, and the handler's value is untouched", async () => {
    const given = team(new Row(), { secret: "hunter2" });
    const { status, body } = await answer({ 200: Team }, async () => given);
    expect([status, body]).toEqual([200, JSON.parse(JSON.stringify(team({ id: 1 })))]);
    expect(given).toEqual(team(new Row(), { secret: "hunter2" }));
  });

  test.each([jsonify, Response.json])("so are those of a JSON Response, whose dates still fit (%#)", async (toJson) => {
    const { body } = await answer({ 200: Team }, () => toJson(team({ id: 1, secret: "hunter2" }, { secret: "a" })));
    expect(body).toEqual(JSON.parse(JSON.stringify(team({ id: 1 }))));
  });

  test.each([
    ["members", [{ id: "hunter2-hunter2" }]],
    ["members", { id: 1, secret: "hunter2" }],
    ["lead", { secret: "hunter2" }],
    ["since", undefined],
  ])("a body whose %s is %j is a 500, logged without its values", async (field, value) => {
    const { status, body, logged } = await answer({ 200: Team }, () => ({ ...team({ id: 1 }), [field]: value }));
    expect([status, body.error]).toEqual([500, "internal_server_error"]);
    expect(logged).toContain("does not fit");
    expect(logged).not.toContain("hunter2");
  });
});

const EPOCH = new Date(0).toJSON();
const dated = (z) => z.array(z.union([z.object({ at: z.date() }), z.object({ never: z.boolean() })]));
test.each([
  [dated(z), [{ at: EPOCH }], 200],
  [dated(v), [{ at: EPOCH }], 200],
  [type({ at: "Date" }).or({ never: "boolean" }).array(), [{ at: EPOCH }], 200],
  [z.object({ at: z.date(), text: z.iso.datetime() }), { at: EPOCH, text: EPOCH }, 200],
  [z.object({ at: z.date() }), { at: "1970" }, 500],
])(
  "in a JSON Response, a date's own text is a date where the schema asks for one (%#)",
  async (schema, sent, status) => {
    const result = await answer({ 200: schema }, () => jsonify(sent));
    expect(result).toMatchObject(status === 200 ? { status, body: sent } : { status });
  },
);

const arkId = type({ id: "number" });
test.each([
  ["parsed text", type({ user: type("string.json.parse").to(arkId).or("null") }), { user: JSON.stringify(ADA) }],
  ["a morph's result", type({ user: type("number").pipe(() => ADA, arkId) }), { user: 1 }],
  ["a default", type({ user: arkId.default(() => ADA) }), {}],
])("ArkType filters %s by the type that it is declared to have", async (_, schema, given) => {
  expect((await answer({ 200: schema }, () => given)).body).toEqual({ user: { id: 1 } });
});

test("an ArkType field may be undefined where it is optional, or its type says so", async () => {
  const Row = type({ id: "number", "nick?": "string", bio: "string | undefined" });
  const row = { ...ADA, nick: undefined, bio: undefined };
  for (const schema of [Row, Row.or("null")])
    expect((await answer({ 200: schema }, () => row)).body).toEqual({ id: 1 });
});

test.each([
  [z.object({ data: z.json() }), { a: [1] }],
  [z.object({ data: z.record(z.string(), z.unknown()) }), { a: [1] }],
  [type({ data: "string.json.parse" }), '{"a":[1]}'],
])("a field that is declared to hold anything is sent whole (%#)", async (schema, data) => {
  expect((await answer({ 200: schema }, () => ({ data, secret: 1 }))).body).toEqual({ data: { a: [1] } });
});

const zodTree = z.object({ id: z.number(), kids: z.lazy(() => z.array(zodTree)) });
const valibotTree = () => v.object({ id: v.number(), kids: v.array(v.lazy(() => valibotTree())) });
test.each([
  ["Zod", zodTree],
  ["Valibot", valibotTree()],
  ["ArkType", scope({ tree: { id: "number", kids: "tree[]" } }).export().tree],
])("a recursive %s schema filters every level", async (_, Tree) => {
  const { body } = await answer({ 200: Tree }, () => ({ id: 1, x: 1, kids: [{ id: 2, x: 1, kids: [] }] }));
  expect(body).toEqual({ id: 1, kids: [{ id: 2, kids: [] }] });
});

test.each([
  ["a Zod transform and default", User.extend({ n: z.int().default(2) }).transform(({ id, n }) => ({ id: id * n })), 2],
  ["an async check", z.object({ id: z.int().refine(async () => true) }), 1],
  ["a pipe from unknown", v.pipe(v.unknown(), v.object({ id: v.number() })), 1],
  ["an ArkType morph", type({ id: "number" }).pipe((user) => ({ ...user, id: 3 })), 3],
  ["an ArkType union with undefined", type({ id: "number" }).or("undefined"), 1],
  ["an ArkType union told apart by a bound", type({ id: "number > 5", name: "string" }).or({ id: "number <= 5" }), 1],
])("%s shapes what is sent", async (_, schema, id) => {
  expect((await answer({ 200: schema }, () => ADA)).body).toEqual({ id });
});

const anything = z.unknown();
const valibotJson = () => v.union([v.string(), v.record(v.string(), v.lazy(valibotJson))]);
test.each([
  [z.looseObject({ id: z.int() }), "keeps undeclared keys"],
  [User.catchall(z.string()), "keeps undeclared keys"],
  [v.objectWithRest({ id: v.number() }, v.nullable(v.any())), "keeps undeclared keys"],
  [type({ id: "number", "[string]": "string | number" }), "keeps undeclared keys"],
  [z.object({ user: User.and(z.any()) }), "keeps undeclared keys"],
  [v.object({ user: v.intersect([v.object({}), v.record(v.string(), v.string())]) }), "keeps undeclared keys"],
  [v.object({ pair: v.looseTuple([v.number()]) }), "keeps undeclared keys"],
  [z.array(z.json()), "takes any value"],
  [valibotJson(), "takes any value"],
  [z.union([z.object({ extra: anything }), z.array(z.array(anything))]), "takes any value"],
  [v.lazy((value) => (value ? v.looseObject({}) : v.object({}))), "only when a value comes"],
  [type(["...", "number[]", arkId]), "items after its rest"],
  [z.object({ users: z.lazy(() => z.array(User.catchall(z.any()).optional())) }), "keeps undeclared keys"],
  [mini.object({ a: mini.looseObject({}) }), "keeps undeclared keys"],
  [v.array(v.pipe(v.looseObject({}), v.readonly())), "keeps undeclared keys"],
  [v.objectWithRest({ id: v.number() }, v.unknown()), "keeps undeclared keys"],
  [type({ id: "number", "[string]": "unknown" }), "keeps undeclared keys"],
  [z.any(), "takes any value"],
  [z.array(z.unknown()).transform((rows) => rows), "takes any value"],
  [v.union([v.object({}), v.any()]), "takes any value"],
  [z.record(z.string(), z.any()), "takes any value"],
  [type("Record<string, unknown>"), "takes any value"],
  [v.lazyAsync(async () => v.looseObject({})), "only when a value comes"],
  [type("unknown[]"), "takes any value"],
  [z.object({ user: z.custom(() => true) }), "fields are unknown"],
  [v.object({ user: v.instance(URL) }), "fields are unknown"],
  [type({ user: type.instanceOf(class Row {}) }), "fields are unknown"],
  [type({ user: "object" }), "declares no fields"],
  [{ "~standard": { version: 1, vendor: "own", validate: (value) => ({ value }) } }, "does not tell its fields"],
])("a schema that could leak fails at start-up (%#)", (schema, problem) => {
  const register = () => makeApp().app.get("/users", { schema: { returns: { 200: schema } } }, () => ADA);
  expect(register).toThrow(new RegExp(`200 in schema.returns of GET /users cannot be relied on.*${problem}`));
});

test.each([
  [{ returns: User }, "a schema for each status"],
  [{ returns: {} }, "a schema for each status"],
  [{ returns: { "2XX": User } }, "a schema for each status"],
  [{ returns: { 200: { id: "number" } } }, "give a Standard Schema"],
  [{ returns: { 200: HttpError } }, "give a Standard Schema"],
  [{ returns: { 200: User }, response: User }, "Keep returns"],
])("a malformed option fails at start-up (%#)", (schema, remedy) => {
  expect(() => makeApp().app.get("/", { schema }, () => ADA)).toThrow(remedy);
});

describe("statuses", () => {
  const returns = { 200: User, 201: User, 204: null, 404: Problem, 410: HttpError };
  const sent = { id: 1, name: "Ada" };

  test.each([
    ["reply", () => reply(ADA, 201, { location: "/1" }), 201, sent],
    ["another status's shape", () => reply({ title: "No", stack: "…" }, 404), 404, { title: "No" }],
    ["jsonify", () => jsonify(ADA, { status: 201, headers: { location: "/1" } }), 201, sent],
    ["a Response in a reply", () => reply(Response.json(ADA), 201, { location: "/1" }), 201, sent],
    ["nothing", () => {}, 204, ""],
    ["nothing but headers", () => reply(null, undefined, { "x-a": "1" }), 204, ""],
    ["a redirect", () => redirect("/1", 303), 303, ""],
    ["a Response that is not JSON", () => new Response("a,b"), 200, "a,b"],
    ["abort", () => abort(410, "Gone."), 410, { error: "gone", detail: "Gone." }],
  ])("%s", async (_, handler, status, body) => {
    const result = await answer(returns, handler);
    expect(result).toMatchObject({ status });
    expect(result.body).toEqual(body);
    if (status === 201) expect(result.headers.get("location")).toBe("/1");
  });

  test.each([[() => reply(ADA, 202)], [() => Response.json(ADA, { status: 409 })], [() => reply(ADA, 410)]])(
    "a body under a status that declares none is a 500 (%#)",
    async (handler) => {
      expect(await answer(returns, handler)).toMatchObject({ status: 500, logged: expect.stringContaining("no body") });
    },
  );

  test("a missing row is no silent 204, and a declared null is sent", async () => {
    expect((await answer({ 200: User }, () => undefined)).status).toBe(500);
    expect((await answer({ 200: User.optional() }, () => undefined)).logged).toContain("Declare `204: null`");
    expect(await answer({ 200: User.nullable() }, () => null)).toMatchObject({ status: 200, body: null });
  });

  test("middleware and hooks see the filtered body", async () => {
    const seen = [];
    await answer(
      returns,
      () => ADA,
      (app) => {
        app.use(async (_req, next) => void seen.push(await (await next()).clone().json()));
        app.afterRequest(async (_req, response) => void seen.push(await response.clone().json()));
      },
    );
    expect(seen).toEqual([sent, sent]);
  });
});

test("a filtered body is what is compressed and tagged, also under a time limit", async () => {
  const { app } = makeApp({ compression: true });
  const options = { schema: { returns: { 200: z.array(User) } }, etag: true, timeout: "1 minute" };
  app.get("/", options, async () => Array(200).fill({ ...ADA, passwordHash: crypto.randomUUID() }));
  const { url } = await serve(app);
  const response = await fetch(url, { headers: { "accept-encoding": "gzip" }, decompress: false });
  const sent = JSON.parse(Buffer.from(Bun.gunzipSync(await response.bytes())).toString());
  expect(sent).toEqual(Array(200).fill({ id: 1, name: "Ada" }));
  const headers = { "accept-encoding": "gzip", "if-none-match": response.headers.get("etag") };
  expect((await fetch(url, { headers })).status).toBe(304);
});

describe("the document", () => {
  async function responsesOf(setUp) {
    const { app, logs } = makeApp();
    setUp(app);
    const document = app.openapiSpec();
    expect(await new Validator().validate(structuredClone(document))).toEqual({ valid: true });
    expect(logs).toEqual([]);
    const bodies = (path) =>
      Object.fromEntries(
        Object.entries(document.paths[path].get.responses).map(([status, { content = {} }]) => [
          status,
          Object.fromEntries(Object.entries(content).map(([type, { schema }]) => [type, schema])),
        ]),
      );
    return { app, document, bodies };
  }
  const json = (name) => ({ "application/json": { $ref: `#/components/schemas/${name}` } });
  const Named = Problem.meta({ id: "Problem" });

  test("has each status, and both shapes where a protection gives that status too", async () => {
    const returns = { 201: User.meta({ id: "User" }), 204: null, 404: HttpError, 429: Named };
    const { bodies } = await responsesOf((app) => app.get("/", { schema: { returns }, rateLimit: "1/s" }, () => {}));
    expect(bodies("/")).toEqual({
      201: json("User"),
      204: {},
      404: json("HttpError"),
      429: { "application/json": { anyOf: ["Problem", "HttpError"].map((name) => json(name)["application/json"]) } },
    });
  });

  test.each(["Zod", "Valibot with JSON Schema", "ArkType"])(
    "shows a date of %s as the text that is sent",
    async (name) => {
      const { bodies } = await responsesOf((app) =>
        app.get("/", { schema: { returns: { 200: TEAMS[name] } } }, () => {}),
      );
      expect(bodies("/")[200]["application/json"].properties.since).toEqual({ type: "string", format: "date-time" });
    },
  );

  test("leaves a transform open, and not the date beside it", () => {
    const { app } = makeApp();
    const Row = z.object({ at: z.date(), size: z.string().transform(Number) });
    app.get("/", { schema: { returns: { 200: Row } } }, () => {});
    const { schema } = app.openapiSpec().paths["/"].get.responses[200].content["application/json"];
    expect(schema.properties).toEqual({ at: { type: "string", format: "date-time" }, size: {} });
  });

  test.each([
    [{ response: z.string().nullable() }, ["a", null]],
    [{ response: User.nullable() }, [ADA, null]],
    [{ response: z.union([z.string(), z.number()]) }, ["a", 1]],
    [{ response: type("'a' | 1 | null") }, ["a", 1, null]],
    [{ response: z.null() }, [null]],
    [{ returns: { 200: z.string().nullable() } }, ["a", null]],
    [{ returns: { 200: z.enum(["a", "b"]) } }, ["a"]],
  ])("lists just the statuses and types that the server sends (%#)", async (schema, results) => {
    const { app, bodies } = await responsesOf((app) =>
      app.get("/<int:at>", { schema }, (req) => results[req.params.at]),
    );
    const sent = [];
    for (const at of results.keys()) {
      const { status, headers } = await app.testClient().get(`/${at}`);
      sent.push(`${status} ${headers.get("content-type")?.split(";")[0] ?? ""}`);
    }
    const listed = Object.entries(bodies("/{at}")).flatMap(([status, content]) =>
      (Object.keys(content).length > 0 ? Object.keys(content) : [""]).map((type) => `${status} ${type}`),
    );
    expect(listed.sort()).toEqual(sent.sort());
  });

  test("shows an app's own error shape where its handler answers, and the handler is held to it", async () => {
    const Invalid = z.object({ fields: z.array(z.string()) }).meta({ id: "Invalid" });
    const options = { schema: { query: z.object({ q: z.string() }) }, rateLimit: "1/minute" };
    const { app, bodies } = await responsesOf((app) => {
      const api = new Blueprint("/api");
      api.errorHandler(HttpError, (_req, error) => ({ title: error.detail, stack: error.stack }), { returns: Named });
      api.errorHandler(ValidationError, (_req, { issues }) => ({ fields: issues[0].path }), { returns: Invalid });
      api.get("", options, () => "");
      app.register(api);
      app.get("/", options, () => "");
    });
    expect(bodies("/api")).toEqual({ 200: {}, 422: json("Invalid"), 429: json("Problem") });
    expect(bodies("/")).toEqual({ 200: {}, 422: json("ValidationError"), 429: json("HttpError") });
    const [invalid, limited] = [await app.testClient().get("/api"), await app.testClient().get("/api")];
    expect([invalid.status, await invalid.json()]).toEqual([422, { fields: ["q"] }]);
    expect([limited.status, await limited.json()]).toEqual([429, { title: expect.any(String) }]);
  });
});

test("an app whose every error has its own shape lists no other", () => {
  const { app } = makeApp();
  app.errorHandler(HttpError, (_req, error) => ({ title: error.detail }), { returns: Problem.meta({ id: "Problem" }) });
  app.get("/", { schema: { query: z.object({ q: z.string() }) } }, () => "");
  expect(Object.keys(app.openapiSpec().components.schemas)).toEqual(["Problem"]);
});
