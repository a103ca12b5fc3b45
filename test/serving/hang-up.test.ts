import { describe, expect, setDefaultTimeout, test } from "bun:test";
import { renameSync, symlinkSync } from "node:fs";
import { isRunning, linkedProject } from "../support/process.ts";
import { eventually, tempFolder } from "../support/tools.ts";
import { programWith, runCrew } from "./crew.ts";

setDefaultTimeout(120_000);

const edition = (name: string, extra = "") =>
  programWith(
    "",
    `app.get("/", () => "${name}");
     app.get("/slow", () => Bun.sleep(300).then(() => "${name}"));
     app.get("/busy", () => { Bun.sleepSync(3); return "${name}"; });
     app.get("/limited", { rateLimit: "10/hour" }, () => "");
     ${extra}`,
  );

const reloads = (crew) => crew.output.stdout.match(/reloaded/g)?.length ?? 0;
const editions = async (crew) =>
  new Set(await Promise.all(Array.from({ length: 30 }, async () => (await crew.get("/")).text())));

describe.skipIf(process.platform !== "linux")("SIGHUP", () => {
  test("replaces every worker with the new code under load, loses no request, and keeps the counts", async () => {
    const crew = await runCrew(edition("old"));
    const before = await crew.pids();
    expect(await crew.statuses(6, "/limited")).toEqual({ 200: 6 });

    let isLoading = true;
    const outcomes = new Set<string>();
    const client = async (path: string, keepalive: boolean) => {
      for (let sent = 0; isLoading && sent < 20_000; sent++) {
        const answer = fetch(crew.url + path, { keepalive }).then((response) => response.text());
        outcomes.add(await answer.catch((error) => `${path} ${keepalive} ${error.code}`));
      }
    };
    const paths = ["/", "/", "/slow", ...Array(9).fill("/busy")];
    const load = Promise.all([client("/", true), ...paths.map((path) => client(path, false))]);
    await eventually(() => outcomes.size > 0);
    await Bun.write(`${crew.folder}/app.ts`, edition("new"));
    for (const round of [1, 2]) {
      crew.child.kill("SIGHUP");
      await eventually(() => reloads(crew) === round, 50_000);
    }
    isLoading = false;
    await load;

    expect([outcomes, await editions(crew)]).toEqual([new Set(["old", "new"]), new Set(["new"])]);
    for (const pid of before) expect(await isRunning(pid)).toBe(false);
    expect(await crew.pids()).toHaveLength(3);
    expect(await crew.statuses(10, "/limited")).toEqual({ 200: 4, 429: 6 });
    expect(crew.output.stderr.split("\n").filter((line) => !line.includes("security event"))).toEqual([""]);
  });

  test.each([
    ["does not parse", "const = ;"],
    ["fails in a start-up hook", 'app.onStartup(() => JSON.parse(""));'],
    ["has a bad route", 'app.get("/x", { authorize: { backend: "none" } }, () => "");'],
  ])("leaves the old workers serving when the new code %s, and tries again on the next", async (_, fault) => {
    const crew = await runCrew(edition("old"));
    const before = await crew.pids();
    await Bun.write(`${crew.folder}/app.ts`, edition("broken", fault));
    crew.child.kill("SIGHUP");
    await eventually(() => crew.output.stderr.includes("the old workers go on serving"));
    expect([await editions(crew), (await crew.pids()).sort()]).toEqual([new Set(["old"]), before.sort()]);

    await Bun.write(`${crew.folder}/app.ts`, edition("mended"));
    crew.child.kill("SIGHUP");
    await eventually(() => reloads(crew) === 1);
    expect(await editions(crew)).toEqual(new Set(["mended"]));
  });

  test("sent to the workers too ends none of them, and SIGTERM during the reload ends all", async () => {
    const crew = await runCrew(edition("old"));
    const pids = await crew.pids();
    for (const pid of pids) process.kill(pid, "SIGHUP");
    expect((await crew.pids()).sort()).toEqual(pids.sort());
    crew.child.kill("SIGHUP");
    crew.child.kill("SIGTERM");
    // The pipes close only once no worker holds them.
    expect(await crew.finished()).toMatchObject({ code: 0, stderr: "" });
  });

  test("follows a link that a deploy has pointed at another folder", async () => {
    const [site, next] = [tempFolder(), linkedProject({ "app.ts": edition("new") })];
    const current = `${site}/current`;
    symlinkSync(linkedProject(), current);
    const crew = await runCrew(edition("old"), { folder: current, env: { PWD: current } });
    symlinkSync(next, `${site}/next`);
    renameSync(`${site}/next`, current);
    crew.child.kill("SIGHUP");
    await eventually(() => reloads(crew) === 1);
    expect(await editions(crew)).toEqual(new Set(["new"]));
  });
});
