import { devDependencies } from "../../../package.json";
import { SHARED_OPTIONS, type Starter } from "./project.ts";

const APP = `import { Flasgo } from "flasgo-bun";
import * as settings from "./settings.ts";
import { todos } from "./todos.ts";

const app = new Flasgo({
  // curl and scripts need no token, and other sites' pages are still refused.
  csrf: "origin",
  rateLimit: { default: "300/minute" },
  ${SHARED_OPTIONS}
});

app.get("/", { doc: { hidden: true } }, () => ({ todos: app.urlFor("todos.list") }));
app.register(todos);

export default app;
`;

const TODOS = `import { Database } from "bun:sqlite";
import { abort, Blueprint, HttpError, reply, urlFor } from "flasgo-bun";
import { z } from "zod";

const NewTodo = z.object({ title: z.string().trim().min(1).max(200) });
const Todo = z.object({ id: z.int(), title: z.string(), created: z.string() }).meta({ id: "Todo" });

// A reply has only the fields that \`returns\` declares, so \`address\` never leaves the server.
type Row = z.infer<typeof Todo> & { address: string };

const db = new Database(Bun.env.NODE_ENV === "test" ? ":memory:" : "todos.sqlite");
db.run(\`
  PRAGMA busy_timeout = 5000;
  PRAGMA journal_mode = WAL;
  CREATE TABLE IF NOT EXISTS todos (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    title TEXT NOT NULL,
    created TEXT NOT NULL DEFAULT CURRENT_TIMESTAMP,
    address TEXT NOT NULL
  )\`);

// Anyone may call these. To ask for a token, register a backend and add \`authorize: true\` here.
export const todos = new Blueprint("/todos", { name: "todos" });

todos.get("", { name: "list", schema: { returns: { 200: z.array(Todo) } } }, () => {
  return db.query<Row, []>("SELECT * FROM todos ORDER BY id DESC LIMIT 100").all();
});

todos.post("", { name: "add", schema: { json: NewTodo, returns: { 201: Todo } } }, (req) => {
  const insert = db.query<Row, [string, string]>("INSERT INTO todos (title, address) VALUES (?, ?) RETURNING *");
  const todo = insert.get(req.valid.json.title, req.clientIp) as Row;
  return reply(todo, 201, { location: urlFor(".show", { id: todo.id }) });
});

todos.get("/<int:id>", { name: "show", schema: { returns: { 200: Todo, 404: HttpError } } }, (req) => {
  const todo = db.query<Row, [number]>("SELECT * FROM todos WHERE id = ?").get(req.params.id);
  return todo ?? abort(404, "No todo has this id.");
});

todos.delete("/<int:id>", { name: "remove", schema: { returns: { 204: null, 404: HttpError } } }, (req) => {
  if (db.run("DELETE FROM todos WHERE id = ?", [req.params.id]).changes === 0) abort(404, "No todo has this id.");
});
`;

const TEST = `import { expect, test } from "bun:test";
import app from "./app.ts";

test("a todo is added, shown and removed", async () => {
  const client = app.testClient();
  const added = await client.post("/todos", { json: { title: "Tea" } });
  expect(await added.json()).toEqual({ id: 1, title: "Tea", created: expect.any(String) });
  expect(await (await client.get("/todos")).json()).toMatchObject([{ title: "Tea" }]);
  expect((await client.delete("/todos/1")).status).toBe(204);
  expect((await client.get("/todos/1")).status).toBe(404);
});

test("a todo needs a title", async () => {
  const response = await app.testClient().post("/todos", { json: { title: " " } });
  expect(await response.json()).toMatchObject({ issues: [{ path: ["title"] }] });
});

test("another site's page cannot post", async () => {
  const headers = { origin: "https://other.example" };
  expect((await app.testClient().post("/todos", { json: { title: "Tea" }, headers })).status).toBe(403);
});
`;

export const API_STARTER: Starter = {
  files: { "app.ts": APP, "todos.ts": TODOS, "app.test.ts": TEST },
  dependencies: { zod: devDependencies.zod },
  devVariables: "FLASGO_ENABLE_DOCS=true",
  firstStep: `Then open http://localhost:8000/docs, or call it:

  curl localhost:8000/todos -H 'content-type: application/json' -d '{"title": "Tea"}'`,
};
