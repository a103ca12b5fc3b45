import { describe, expect, setDefaultTimeout, test } from "bun:test";
import { eventually } from "../support/tools.ts";
import { programWith, runCrew } from "./crew.ts";

setDefaultTimeout(60_000);

const program = (store = "memory") =>
  programWith(
    `{ rateLimit: { stats: "1 hour", store: "${store}" }, settings: { LOG_SECURITY_EVENTS: false } }`,
    `const key = (req) => req.query.get("as");
     app.get("/", { rateLimit: { limit: 5, per: "minute", scope: "api", key } }, () => "");
     const api = () => app.limiter("api");
     app.onStartup(() => api().update("10/minute"));
     app.get("/limit", () => [process.pid, api().peek("nobody").limit]);
     app.get("/update/<int:limit>", (req) => api().update(req.params.limit + "/minute"));
     app.get("/rekey", () => api().update({ limit: 7, per: "minute", key: () => "all" }));
     app.get("/reset/<who>", (req) => api().reset(req.params.who));
     app.get("/stats", () => [process.pid, [api().stats(), api().stats("ada")]]);
     app.get("/held", { concurrency: { limit: 4 } }, () => sse((signal) => app.subscribe("quiet", { signal })));`,
  );

const onEach = async (crew, path: string) => [
  ...(await crew.fromEach(async () => (await crew.get(path)).json())).values(),
];
const allHave = (crew, limit: number) =>
  eventually(async () => (await onEach(crew, "/limit")).every((found) => found === limit));

describe.skipIf(process.platform !== "linux")("a limiter's controls under workers", () => {
  test.each(["memory", "sqlite:limits.sqlite"])("update, reset and stats reach them all, on %s", async (store) => {
    const crew = await runCrew(program(store));
    expect([await crew.statuses(30, "/?as=ada"), await crew.statuses(4, "/?as=bob")]).toEqual([
      { 200: 10, 429: 20 },
      { 200: 4 },
    ]);
    const stats = [
      { allowed: 14, refused: 20 },
      { allowed: 10, refused: 20 },
    ];
    expect(await onEach(crew, "/stats")).toEqual([stats, stats, stats]);

    await crew.get("/reset/ada");
    await crew.get("/update/12");
    await allHave(crew, 12);
    expect([await crew.statuses(30, "/?as=ada"), await crew.statuses(30, "/?as=bob")]).toEqual([
      { 200: 12, 429: 18 },
      { 200: 8, 429: 22 },
    ]);
    await crew.get("/update/0");
    await allHave(crew, 0);
    expect(await crew.statuses(30, "/?as=eve")).toEqual({ 429: 30 });
  });

  test("an update outlasts a crash and a reload, whose start-up code does not undo it", async () => {
    const crew = await runCrew(program());
    await crew.get("/update/0");
    await allHave(crew, 0);
    process.kill((await crew.pids())[0], "SIGKILL");
    await eventually(() => crew.output.stderr.includes("will be replaced"));
    expect(await onEach(crew, "/limit")).toEqual([0, 0, 0]);
    crew.child.kill("SIGHUP");
    await eventually(() => crew.output.stdout.includes("reloaded"));
    expect(await onEach(crew, "/limit")).toEqual([0, 0, 0]);
  });

  test("updates that cross leave every worker with the same rule", async () => {
    const crew = await runCrew(program());
    // With the supervisor stopped, each worker has made its own changes before it hears of any other's.
    const thaw = crew.freeze(crew.child.pid);
    for (let limit = 100; new Set(await onEach(crew, "/limit")).size < 3; limit++) await crew.get(`/update/${limit}`);
    thaw();
    const agreed = await eventually(async () => {
      const limits = new Set(await onEach(crew, "/limit"));
      return limits.size === 1 && [...limits][0];
    });
    expect(agreed).toBeGreaterThanOrEqual(100);
  });

  test("an update with a new function stays in its worker, and the log says so", async () => {
    const crew = await runCrew(program());
    await crew.get("/rekey");
    expect((await onEach(crew, "/limit")).sort()).toEqual([10, 10, 7]);
    await eventually(() => crew.output.stderr.includes("cannot reach the other workers"));
  });

  test("a concurrency limit counts the places of all", async () => {
    const crew = await runCrew(program());
    const responses = await Promise.all(Array.from({ length: 20 }, () => crew.get("/held")));
    expect(responses.filter(({ ok }) => ok)).toHaveLength(4);
    await Promise.all(responses.map(({ body }) => body.cancel()));
    await eventually(async () => (await crew.get("/held")).ok);
  });
});
