import { afterEach, expect, mock, spyOn, test } from "bun:test";
import { Flasgo } from "flasgo-bun";
import pino from "pino";
import { makeApp, SECRET } from "../support/app.ts";

afterEach(() => mock.restore());

const HOSTILE = "/%0A2026 INFO forged%1B[31m%C2%9B%E2%80%A8%E2%80%AE%22";

async function consoleOutput(settings) {
  const lines: string[] = [];
  for (const level of ["log", "warn", "error"])
    spyOn(console, level).mockImplementation((line) => void lines.push(line));
  const app = new Flasgo({ settings: { SECRET_KEY: SECRET, ACCESS_LOG: true, ...settings } });
  app.get("/<text>", (req) => Promise.reject(new Error(req.params.text, { cause: "disk" })));
  await app.testClient().get(`${HOSTILE}?token=hunter2`);
  await app.testClient().get(HOSTILE, { headers: { host: "evil.example" } });
  expect(lines.join("")).not.toMatch(/hunter2|(?!\n)\p{Cc}|[\u2028\u202e]/u);
  return lines;
}

test("in text, a client's input can start no line of its own", async () => {
  const [error, access, event] = await consoleOutput({});
  const [head, ...stack] = error.split("\n");
  expect(head).toMatch(/^\S+Z ERROR unhandled error id=\S+ method=GET path="\/\\n2026 INFO forged\\u001b/);
  expect(stack.filter((line) => !line.startsWith("    "))).toEqual([]);
  expect(error).toMatch(/at .*logs\.test\.ts.*Caused by:\n {4}"disk"/s);
  expect(access).toMatch(/^\S+Z INFO {2}request method=GET path=\S+ status=500 ms=[\d.]+ client=127.0.0.1 id=\S+$/);
  expect(event).toMatch(/^\S+Z WARN {2}security event event=host [^\n]+$/);
});

test("in JSON, each entry is one line", async () => {
  const lines = await consoleOutput({ LOG_FORMAT: "json" });
  expect(lines.join("")).not.toContain("\n");
  const [error, access] = lines.map((line) => JSON.parse(line));
  expect(error).toMatchObject({
    level: "error",
    path: decodeURIComponent(HOSTILE),
    err: expect.stringContaining("logs.test.ts"),
  });
  expect(access).toMatchObject({ level: "info", msg: "request", status: 500, id: error.id });
});

test("pino fits as the logger", async () => {
  const entries = [];
  const { app } = makeApp({ logger: pino({}, { write: (line) => entries.push(JSON.parse(line)) }) });
  app.get("/", () => Promise.reject(new RangeError("bug")));
  await app.testClient().get("/");
  expect(entries).toMatchObject([{ level: 50, msg: "unhandled error", err: { type: "RangeError", message: "bug" } }]);
});

test("a logger that fails does not take the response with it", async () => {
  const fail = () => JSON.parse("");
  spyOn(console, "error").mockImplementation(() => {});
  const { app } = makeApp({ logger: { info: fail, warn: fail, error: fail }, settings: { ACCESS_LOG: true } });
  app.get("/", () => "ok");
  app.get("/bug", fail);
  expect([(await app.testClient().get("/")).status, (await app.testClient().get("/bug")).status]).toEqual([200, 500]);
  expect(console.error).toHaveBeenCalled();
});

test("a request's id is sent back once used, and only a trusted proxy can choose it", async () => {
  const { app } = makeApp({ settings: { TRUSTED_PROXIES: ["10.0.0.1"] } });
  app.get("/", (req) => req.id);
  const idFor = async (clientIp: string, offered: string) => {
    const response = await app.testClient({ clientIp }).get("/", { headers: { "x-request-id": offered } });
    expect(response.headers.get("x-request-id")).toBe(await response.text());
    return response.headers.get("x-request-id");
  };
  expect(await idFor("10.0.0.1", "edge-1")).toBe("edge-1");
  expect(await idFor("10.0.0.1", "a b")).toHaveLength(36);
  expect(await idFor("203.0.113.9", "edge-1")).toHaveLength(36);
});
