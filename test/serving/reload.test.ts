import { describe, expect, setDefaultTimeout, test } from "bun:test";
import { BUN, CLI, freshGet, isRunning, linkedProject, start } from "../support/process.ts";
import { eventually, freePort } from "../support/tools.ts";
import { connectSocket } from "../support/websocket.ts";

setDefaultTimeout(60_000);

const app = (ending: string) => `
import { Flasgo } from "flasgo-bun";
import { edition } from "./edition.ts";
const app = new Flasgo();
globalThis.live ??= new Set();
app.onStartup(async () => live.add(app));
app.onShutdown(() => live.delete(app));
app.get("/login", (req) => req.session.set("user", "ada"));
app.get("/", { rateLimit: "1000/minute" }, (req) => ({
  edition,
  user: req.session.get("user"),
  apps: live.size,
  signalHandlers: process.listenerCount("SIGTERM") + process.listenerCount("SIGINT"),
}));
app.get("/pid", () => process.pid);
app.ws("/ws", { open: (ws) => ws.send(String(edition)) });
${ending}`;

describe.each([
  ["bun --hot, with a default export", [BUN, "--hot", "app.ts"], "export default app;"],
  ["bun --hot, with app.run()", [BUN, "--hot", "app.ts"], "await app.run();"],
  ["flasgo run --reload", [...CLI, "run", "--reload"], "export default app;"],
])("%s", (_, command, ending) => {
  async function serving() {
    const folder = linkedProject({ "app.ts": app(ending), "edition.ts": "export const edition = 0;" });
    const server = start(command, folder, { PORT: String(freePort()) });
    const url = await server.url();
    const save = (text: string) => Bun.write(`${folder}/edition.ts`, text);
    const showing = (edition: number, headers = {}) =>
      eventually(async () => {
        const state = await (await freshGet(url, headers)).json();
        return state.edition === edition && state;
      });
    return { server, url, save, showing };
  }

  test("ten saves each show, the login holds, and nothing piles up", async () => {
    const { server, url, save, showing } = await serving();
    const cookie = (await freshGet(`${url}/login`)).headers.get("set-cookie").split(";")[0];
    const old = await connectSocket(`${url}/ws`);
    for (let edition = 1; edition <= 10; edition++) {
      await save(`export const edition = ${edition};`);
      expect(await showing(edition, { cookie })).toEqual({ edition, user: "ada", apps: 1, signalHandlers: 2 });
    }
    expect(await old.closed).toBe(1001);
    expect(await (await connectSocket(`${url}/ws`)).next()).toBe("10");
    server.child.kill("SIGINT");
    expect(await server.child.exited).toBe(0);
  });

  test("a broken save is reported, the next one recovers, and a kill leaves nothing behind", async () => {
    const { server, url, save, showing } = await serving();
    await save("export const edition = ;");
    await eventually(() => server.output.stderr.includes("edition.ts"));
    await save("export const edition = 1;");
    await showing(1);
    const pid = await (await freshGet(`${url}/pid`)).json();
    server.child.kill("SIGKILL");
    expect(await eventually(async () => !(await isRunning(pid)))).toBe(true);
  });
});

test.skipIf(process.platform !== "linux")("under bun --hot, a save replaces the workers", async () => {
  const files = { "app.ts": app("await app.run({ workers: 2 });"), "edition.ts": "export const edition = 0;" };
  const folder = linkedProject(files);
  const server = start([BUN, "--hot", "app.ts"], folder, { PORT: String(freePort()) });
  const url = await server.url();
  for (const edition of [1, 2]) {
    await Bun.write(`${folder}/edition.ts`, `export const edition = ${edition};`);
    await eventually(() => server.output.stdout.split("listening").length > edition + 1);
    expect(await (await freshGet(url)).json()).toMatchObject({ edition });
  }
  server.child.kill("SIGINT");
  expect(await server.finished()).toMatchObject({ code: 0, stderr: expect.not.stringContaining("in use") });
});
