import { expect, test } from "bun:test";
import { jsonify, reply } from "flasgo-bun";
import { createElement } from "react";
import { makeApp } from "../support/app.ts";

async function answerOf(value: () => unknown, settings = {}) {
  const { app, logs } = makeApp({ settings });
  app.get("/", value);
  const response = await app.testClient().get("/", { headers: { accept: "application/json" } });
  return { status: response.status, body: await response.text(), logs: logs.filter((entry) => entry.path === "/") };
}

function* rows() {
  yield 1;
}

class Queue {
  #items = [1];
  [Symbol.iterator]() {
    return this.#items.values();
  }
}

class Page extends Queue {
  total = 1;
}

test.each([
  ["Generator", rows],
  ["Generator", () => reply(rows(), 201)],
  ["Generator", () => jsonify(rows())],
  ["Map", () => jsonify(new Map([[1, 2]]))],
  ["Map Iterator", () => new Map([[1, 2]]).values()],
  ["Iterator Helper", () => [1].values().map(String)],
  ["iterable", () => new Queue()],
  ["iterable", () => ({ [Symbol.iterator]: rows })],
  ["Promise", () => reply(Promise.resolve([1]))],
  ["RegExp", () => /a/],
  ["WeakMap", () => new WeakMap()],
  ["Request", (req) => req.raw],
  ["JSX element", () => createElement("p", null, "Hello")],
  ["JSX element", () => ({ type: "p", props: {}, constructor: undefined })],
])("a %s is a 500 whose log line names it", async (type, handler) => {
  const { status, logs } = await answerOf(handler);
  expect([status, logs[0].err.message]).toEqual([500, expect.stringContaining(`This ${type} has no JSON form`)]);
});

test.each([
  [() => ({}), "{}"],
  [() => new (class Empty {})(), "{}"],
  [() => Object.create(null), "{}"],
  [() => new Page(), '{"total":1}'],
  [() => ({ type: "p", props: { a: 1 }, $$typeof: "data" }), '{"type":"p","props":{"a":1},"$$typeof":"data"}'],
  [() => new URL("http://a/"), '"http://a/"'],
  [() => new Headers(), "{}"],
  [() => jsonify(new Map()), "{}"],
  [() => class List extends Array {}.of(1), "[1]"],
])("data is still sent: %#", async (handler, body) => {
  expect(await answerOf(handler, { DEBUG: true })).toEqual({ status: 200, body, logs: [] });
});

test("what is lost inside a reply is reported under DEBUG, and the reply is sent as before", async () => {
  const body = () => ({
    users: [{ tags: new Set([1]), at: new Date(0) }],
    total: Promise.resolve(1),
    view: createElement("p"),
  });
  const [debugging, live] = [await answerOf(body, { DEBUG: true }), await answerOf(body)];
  expect(debugging.logs).toMatchObject([
    { level: "warn", lost: "users[0].tags (Set), total (Promise), view (JSX element)" },
  ]);
  expect([debugging.status, debugging.body, live.logs]).toEqual([200, live.body, []]);
  expect((await answerOf(() => [rows()], { DEBUG: true })).logs[0].lost).toBe("[0] (Generator)");
});
