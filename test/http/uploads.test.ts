import { afterEach, beforeEach, describe, expect, onTestFinished, setDefaultTimeout, test } from "bun:test";
import { mkdtempSync, readdirSync, rmSync, statSync, utimesSync, writeFileSync } from "node:fs";
import { connect } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import * as fc from "fast-check";
import { abort, render, UploadedFile } from "flasgo-bun";
import { makeApp, serve } from "../support/app.ts";
import { holds, textFrom } from "../support/fuzz.ts";
import { BUN, linkedProject, start } from "../support/process.ts";
import { exchange } from "../support/socket.ts";
import { eventually, tempFolder } from "../support/tools.ts";

setDefaultTimeout(60_000);

const MULTIPART = { "content-type": "multipart/form-data; boundary=B" };
const DISK = { uploads: "disk", maxBodyBytes: 50_000_000 } as const;
const FILE_HEAD = '--B\r\nContent-Disposition: form-data; name="f"; filename="a.bin"\r\n\r\n';

const { TMPDIR } = process.env;
let folder: string;
beforeEach(() => {
  folder = mkdtempSync(join(tmpdir(), "flasgo-test-"));
  process.env.TMPDIR = folder;
});
afterEach(() => {
  if (TMPDIR === undefined) delete process.env.TMPDIR;
  else process.env.TMPDIR = TMPDIR;
  rmSync(folder, { recursive: true, force: true });
});
const spooled = () => readdirSync(folder).filter((name) => name.startsWith("flasgo-upload-"));
const allRemoved = () => eventually(() => spooled().length === 0);

const noise = (size: number) => Buffer.alloc(size, `\r\n--${crypto.randomUUID()}`);
const hashOf = (bytes: Uint8Array) => String(Bun.hash(bytes));
const inChunks = (bytes: Uint8Array, size: number) =>
  ReadableStream.from(
    Array.from({ length: Math.ceil(bytes.length / size) }, (_, at) => bytes.slice(at * size, (at + 1) * size)),
  );

function formOf(...fields: [string, string | File][]): FormData {
  const form = new FormData();
  for (const [name, value] of fields) form.append(name, value);
  return form;
}

async function describeForm(req) {
  const show = async (value) =>
    value instanceof UploadedFile ? [value.filename, value.type, value.size, hashOf(await value.bytes())] : value;
  return Promise.all([...(await req.form())].map(async ([name, value]) => [name, await show(value)]));
}

async function countBytes(req) {
  let size = 0;
  for await (const chunk of req.stream()) size += chunk.length;
  return [size];
}

/** Sends the start of a large upload, and no more. */
function beginUpload(port: number, path = "/") {
  const socket = connect(port, "127.0.0.1").on("error", () => {});
  onTestFinished(() => socket.destroy());
  socket.write(
    `POST ${path} HTTP/1.1\r\nhost: localhost\r\ncontent-type: ${MULTIPART["content-type"]}\r\n` +
      `content-length: 9000000\r\n\r\n${FILE_HEAD}${"x".repeat(200_000)}`,
  );
  return socket;
}

describe('uploads: "disk"', () => {
  test("files are private files on disk while the handler runs, and are gone afterwards", async () => {
    const { app } = makeApp({ settings: { CSRF_ENABLED: false } });
    const kept = join(tempFolder(), "kept");
    app.post("/", DISK, async (req) => {
      await Bun.write(kept, (await req.form()).file("video"));
      const modes = spooled().map((name) => statSync(join(folder, name)).mode & 0o777);
      return { modes, form: await describeForm(req) };
    });
    const video = noise(5_000_000);
    const body = formOf(
      ["title", "Zoë"],
      ["video", new File([video], "../смета.mp4", { type: "video/mp4" })],
      ["empty", new File([], "empty.txt", { type: "text/plain" })],
      ["last", ""],
    );
    expect(await (await fetch((await serve(app)).url, { method: "POST", body })).json()).toEqual({
      modes: [0o600, 0o600],
      form: [
        ["title", "Zoë"],
        ["video", ["смета.mp4", "video/mp4", video.length, hashOf(video)]],
        ["empty", ["empty.txt", expect.stringContaining("text/plain"), 0, hashOf(new Uint8Array())]],
        ["last", ""],
      ],
    });
    await allRemoved();
    expect(video.equals(await Bun.file(kept).bytes())).toBe(true);
  });

  test("any body, cut anywhere, gives what it gives in memory", () => {
    const { app } = makeApp();
    app.post("/memory", describeForm);
    app.post("/disk", DISK, describeForm);
    const client = app.testClient();
    const content = textFrom(["\r\n", "--", "B", "\r\n--Bx", "\r\n--", "\r", "é", "x".repeat(9000)], 5);
    const disposition = fc.constantFrom(
      "name=a",
      "name=f; filename=f.txt",
      'name=f; filename=""',
      "name=_charset_",
      "",
    );
    const part = fc
      .tuple(disposition, content)
      .map(([head, text]) => `--B\r\nContent-Disposition: form-data; ${head}\r\n\r\n${text}\r\n`);
    const ending = fc.constantFrom("--B--\r\n", "--B--", "--B--\r\nafter", "--B", "");
    const bodies = fc.tuple(fc.constantFrom("", "before\r\n"), fc.array(part, { maxLength: 3 }), ending);
    return holds(
      fc.asyncProperty(
        bodies,
        fc.oneof(fc.integer({ min: 1, max: 9 }), fc.integer({ min: 10, max: 20_000 })),
        async (pieces, size) => {
          const bytes = Buffer.from(pieces.flat().join(""));
          const answerOf = async (path, body) => {
            const response = await client.post(path, { body, headers: MULTIPART });
            // A body with two faults may be refused for either.
            return response.ok ? response.json() : Math.floor(response.status / 100);
          };
          const chunks = inChunks(new Uint8Array(bytes), bytes.length > 2000 ? size + 500 : size);
          expect(await answerOf("/disk", chunks)).toEqual(await answerOf("/memory", bytes));
        },
      ),
    ).then(allRemoved);
  });

  test.each([
    ["a small file", 100],
    ["a large file", 20_000_000],
  ])("%s outlasts the reply that sends it back, and the tasks that follow", async (_, size) => {
    const { app } = makeApp({ settings: { CSRF_ENABLED: false } });
    const [received, later] = [Promise.withResolvers(), Promise.withResolvers()];
    app.post("/echo", DISK, async (req) => (await req.form()).file("f"));
    app.post("/task", DISK, async (req) => {
      const file = (await req.form()).file("f");
      req.afterResponse(() => received.promise.then(() => file.bytes()).then(later.resolve, later.reject));
    });
    const { url } = await serve(app);
    const content = noise(size);
    const post = (path) => fetch(url + path, { method: "POST", body: formOf(["f", new File([content], "a.bin")]) });
    expect((await post("/task")).status).toBe(204);
    expect(content.equals(await (await post("/echo")).bytes())).toBe(true);
    await eventually(() => spooled().length === 1);
    received.resolve();
    expect(content.equals(await later.promise)).toBe(true);
    await allRemoved();
  });

  test("files are removed when the handler, a hook or an error handler fails", async () => {
    const { app } = makeApp();
    const read = async (req) => void (await req.form());
    app.beforeRequest(read);
    app.errorHandler(409, () => JSON.parse(""));
    app.afterRequest((req) => req.path === "/hook" && JSON.parse(""));
    app.post("/<how>", DISK, (req) => (req.params.how === "handler" ? JSON.parse("") : abort(409)));
    for (const path of ["/handler", "/hook", "/recovery"]) {
      expect((await app.testClient().post(path, { files: { f: new Blob(["x"]) } })).status).toBe(500);
      expect(spooled()).toHaveLength(1);
      await allRemoved();
    }
  });

  test.each([
    ["the client leaves", {}, {}, 400],
    ["the body stalls", { REQUEST_READ_TIMEOUT_SECONDS: 2 }, {}, 408],
    ["the handler's time is up", {}, { timeout: 2 }, 503],
  ])("a half-written file is removed when %s", async (_, settings, options, status) => {
    const { app, logs } = makeApp({ settings: { CSRF_ENABLED: false, ...settings } });
    const answered = Promise.withResolvers();
    app.afterRequest((_req, res) => answered.resolve(res.status));
    app.post("/", { ...DISK, ...options }, describeForm);
    const socket = beginUpload((await serve(app)).port);
    await eventually(() => spooled().length === 1);
    if (status === 400) socket.destroy();
    expect(await answered.promise).toBe(status);
    await allRemoved();
    expect(logs.filter((entry) => entry.level === "error")).toEqual([]);
  });

  test("the route's limit covers files, and the app's covers all that would stay in memory", async () => {
    const { app } = makeApp({ settings: { MAX_REQUEST_BODY_BYTES: 1000, MAX_FORM_FIELDS: 3 } });
    const limits = { uploads: "disk", maxBodyBytes: 100_000 };
    app.post("/form", limits, async (req) => [...(await req.form())].length);
    app.post("/json", limits, async (req) => typeof (await req.json()));
    const answer = async (path, options) => {
      const response = await app.testClient().post(path, options);
      return `${response.status} ${await response.text()}`;
    };
    const files = (...sizes) => ({ f: sizes.map((size) => new Blob([noise(size)])) });
    const endless = inChunks(new Uint8Array(Buffer.from(FILE_HEAD + "x".repeat(200_000))), 10_000);
    expect(await answer("/form", { files: files(40_000, 40_000) })).toBe("200 2");
    expect(await answer("/form", { files: files(101_000) })).toMatch(/^413.*100000 bytes/);
    expect(await answer("/form", { body: endless, headers: MULTIPART })).toMatch(/^413.*100000 bytes/);
    expect(await answer("/form", { files: files(1, 1, 1, 1) })).toMatch(/^413.*3 fields/);
    expect(await answer("/form", { files: {}, form: { a: "x".repeat(1001) } })).toMatch(/^413.*its files.*1000 bytes/);
    expect(await answer("/form", { form: { a: "x".repeat(1001) } })).toMatch(/^413.*1000 bytes/);
    expect(await answer("/json", { json: "x".repeat(20_000) })).toMatch(/^413.*1000 bytes/);
    await allRemoved();
  });

  const SERVER = `import { Flasgo } from "flasgo-bun";
    const app = new Flasgo({ settings: { CSRF_ENABLED: false } });
    app.post("/", { uploads: "disk", maxBodyBytes: 10_000_000 }, async (req) => (await req.form()).file("f").size);
    app.get("/exit", () => process.exit());
    await app.run({ port: 0 });`;

  test("a disk that takes no more is a 507, the log names the folder, and the server goes on", async () => {
    const limited = ["sh", "-c", `trap "" XFSZ; ulimit -f 1000; exec "$0" app.ts`, BUN];
    const server = start(limited, linkedProject({ "app.ts": SERVER }), { TMPDIR: folder });
    const url = await server.url();
    const post = (size) => fetch(url, { method: "POST", body: formOf(["f", new File([noise(size)], "a")]) });
    const refused = await post(3_000_000);
    expect([refused.status, (await refused.json()).detail]).toEqual([507, expect.stringContaining("no room")]);
    expect(await (await post(1000)).json()).toBe(1000);
    await eventually(() => (server.output.stdout + server.output.stderr).includes(`did not fit in ${folder}`));
    await allRemoved();
  });

  test("a process removes its files as it exits, and those that a killed one left a day ago", async () => {
    const [old, recent] = ["flasgo-upload-old", "flasgo-upload-recent"];
    for (const name of [old, recent]) writeFileSync(join(folder, name), "");
    utimesSync(join(folder, old), 0, new Date(Date.now() - 25 * 3_600_000));
    const server = start([BUN, "app.ts"], linkedProject({ "app.ts": SERVER }), { TMPDIR: folder });
    const url = await server.url();
    beginUpload(Number(new URL(url).port));
    await eventually(() => spooled().some((name) => name !== old && name !== recent));
    await fetch(`${url}/exit`).catch(() => {});
    await server.finished();
    expect(spooled()).toEqual([recent]);
  });

  test("a misspelt value fails at once", () => {
    expect(() => makeApp().app.post("/", { uploads: true }, () => "")).toThrow('"memory" or "disk"');
  });
});

describe("req.stream()", () => {
  function streamApp(settings = {}) {
    const { app, logs } = makeApp({ settings: { CSRF_ENABLED: false, ...settings } });
    app.post("/", { maxBodyBytes: 10_000_000 }, countBytes);
    return { app, logs };
  }

  test("gives the body, and ends in the usual errors past the size limit or the read timeout", async () => {
    const { app } = streamApp({ REQUEST_READ_TIMEOUT_SECONDS: 3 });
    const saved = join(tempFolder(), "saved");
    app.post("/save", async (req) => [await Bun.write(saved, new Response(req.stream()))]);
    const { url, port } = await serve(app);
    const post = (size, path = "/") =>
      fetch(url + path, { method: "POST", body: inChunks(new Uint8Array(size), 100_000) });
    expect([await (await post(0)).json(), await (await post(10_000_000)).json()]).toEqual([[0], [10_000_000]]);
    expect(await (await post(500_000, "/save")).json()).toEqual([500_000]);
    expect([(await post(10_000_001)).status, (await post(2_000_000, "/save")).status]).toEqual([413, 413]);
    const stalled = await exchange(port, "POST / HTTP/1.1\r\nhost: localhost\r\ncontent-length: 10\r\n\r\nab");
    expect(stalled.status).toBe(408);
  });

  test("a handler that reads slowly is not taken for a stalled client", async () => {
    const { app } = streamApp({ REQUEST_READ_TIMEOUT_SECONDS: 0.05 });
    app.post("/slow", async (req) => {
      const sizes = [];
      for await (const chunk of req.stream()) await Bun.sleep(sizes.push(chunk.length) === 1 ? 400 : 0);
      return sizes;
    });
    expect(await (await app.testClient().post("/slow", { body: inChunks(new Uint8Array(3), 2) })).json()).toEqual([
      2, 1,
    ]);
  });

  test("replays a body that was read before, and otherwise leaves none", async () => {
    const { app, logs } = streamApp();
    app.post("/after", async (req) => [await req.text(), ...(await countBytes(req)), ...(await countBytes(req))]);
    app.post("/before", async (req) => [await countBytes(req), await req.text()]);
    expect(await (await app.testClient().post("/after", { body: "abc" })).json()).toEqual(["abc", 3, 3]);
    expect((await app.testClient().post("/before", { body: "abc" })).status).toBe(500);
    expect(logs.at(-1).err.message).toContain("The body went to req.stream()");
  });

  test('a mount with uploads: "disk" gets its body as it arrives', async () => {
    const { app } = streamApp();
    const begun = Promise.withResolvers();
    const firstChunk = async (request) => new Response(begun.resolve((await request.body.getReader().read()).value));
    app.mount("/tus", firstChunk, DISK);
    beginUpload((await serve(app)).port, "/tus");
    expect(Buffer.from(await begun.promise).toString()).toStartWith(FILE_HEAD);
  });
});

describe("the CSRF check", () => {
  async function site() {
    const { app } = makeApp();
    const calls: string[] = [];
    app.beforeRequest((req) => void (req.method === "POST" && calls.push(req.path)));
    app.get("/token", (req) => req.csrfToken());
    app.post("/disk", DISK, async (req) => [(await req.form()).file("f").size]);
    app.post("/stream", { maxBodyBytes: DISK.maxBodyBytes }, countBytes);
    const { url } = await serve(app);
    const page = await fetch(`${url}/token`);
    const headers = { cookie: page.headers.getSetCookie()[0].split(";")[0], origin: url };
    const post = (path, body, more = {}) =>
      fetch(url + path, { method: "POST", body, headers: { ...headers, ...more } });
    return { post, calls, token: await page.text() };
  }
  const file: [string, File] = ["f", new File([new Uint8Array(20_000_000)], "a.bin")];

  test.each(["/disk", "/stream"])("of %s takes the token from the header or from any field", async (path) => {
    const { post, token } = await site();
    const field: [string, string] = ["csrf_token", token];
    for (const response of [
      await post(path, formOf(file), { "x-csrf-token": token }),
      await post(path, formOf(field, file)),
      await post(path, formOf(file, field)),
    ])
      expect((await response.json())[0]).toBeGreaterThanOrEqual(20_000_000);
    await allRemoved();
  });

  test("leaves a large form ready for a template, though the handler never reads it", async () => {
    const { app } = makeApp();
    app.configureTemplates({ "thanks.html": "{{ request.form.title }}" });
    app.post("/", { maxBodyBytes: DISK.maxBodyBytes }, () => render("thanks.html"));
    app.get("/token", (req) => req.csrfToken());
    const { url } = await serve(app);
    const page = await fetch(`${url}/token`);
    const headers = { cookie: page.headers.getSetCookie()[0].split(";")[0], origin: url };
    const body = formOf(["csrf_token", await page.text()], file, ["title", "Holiday"]);
    expect(await (await fetch(url, { method: "POST", headers, body })).text()).toBe("Holiday");
  });

  test.each(["/disk", "/stream"])("of %s refuses a wrong or absent token, and another origin", async (path) => {
    const { post, token, calls } = await site();
    const wrong: [string, string] = ["csrf_token", "wrong"];
    const refused = [
      await post(path, formOf(file)),
      await post(path, formOf(file, wrong)),
      await post(path, formOf(["csrf_token", new File([token], "token.txt")], file)),
      await post(path, formOf(["csrf_token", token], file), { origin: "https://evil.example" }),
      await post(path, file[1]),
    ];
    expect([refused.map((response) => response.status), calls]).toEqual([[403, 403, 403, 403, 403], []]);
    await allRemoved();
  });

  test.each(["/disk", "/stream"])("of %s needs only the start of a form whose token comes first", async (path) => {
    const { post } = await site();
    const head = `--B\r\nContent-Disposition: form-data; name=csrf_token\r\n\r\nwrong\r\n${FILE_HEAD}`;
    const unfinished = new ReadableStream({ start: (queue) => queue.enqueue(Buffer.from(head + "x".repeat(100_000))) });
    expect((await post(path, unfinished, MULTIPART)).status).toBe(403);
    expect(spooled()).toEqual([]);
  });
});
