import { describe, expect, mock, onTestFinished, setDefaultTimeout, test } from "bun:test";
import { rmSync, utimesSync, writeFileSync } from "node:fs";
import { get } from "node:http";
import zlib from "node:zlib";
import { Blueprint, g, Markup, reply, sendFile, sse } from "flasgo-bun";
import { makeApp, serve } from "../support/app.ts";
import { openBrowser, pageText } from "../support/browser.ts";
import { eventually, lacks, tempFolder } from "../support/tools.ts";

setDefaultTimeout(60_000);

const TEXT = "A line of ordinary text, with a Zoë in it.\n".repeat(100);
const DECODERS = { zstd: zlib.createZstdDecompress, br: zlib.createBrotliDecompress, gzip: zlib.createGunzip };
const ENCODINGS = Object.keys(DECODERS);
const PLAIN = { "content-type": "text/plain; charset=utf-8" };

/** A response over a socket, with its headers as sent and its body as a stream of decoded text. */
function open(url: string, headers: Record<string, string> = {}) {
  return new Promise((resolve, reject) => {
    const request = get(url, { headers, agent: false }, (response) => {
      const decoder = response.statusCode === 304 ? undefined : DECODERS[response.headers["content-encoding"]]?.();
      if (decoder) response.on("error", (error) => decoder.destroy(error)).pipe(decoder);
      resolve({
        status: response.statusCode,
        headers: response.headers,
        body: (decoder ?? response).setEncoding("utf8"),
        request,
      });
    }).on("error", reject);
    onTestFinished(() => request.destroy());
  });
}

async function read(url: string, accepted?: string, more = {}) {
  const { status, headers, body } = await open(url, {
    ...(accepted !== undefined && { "accept-encoding": accepted }),
    ...more,
  });
  return { status, headers, encoding: headers["content-encoding"], text: (await Array.fromAsync(body)).join("") };
}

async function served(handler, options = {}, routeOptions = {}) {
  const { app, logs } = makeApp({ compression: true, ...options });
  app.get("/", routeOptions, handler);
  return { url: (await serve(app)).url, logs };
}

describe("replies", () => {
  test("are not compressed unless asked", async () => {
    const { headers } = await read((await served(() => TEXT, { compression: undefined })).url, "gzip");
    expect([headers["content-encoding"], headers.vary]).toEqual([undefined, undefined]);
    expect(() => makeApp({ compression: "gzip" })).toThrow("true or false");
  });

  test("get the encoding that the client likes best", async () => {
    const { url } = await served(() => TEXT);
    const choices = [
      [undefined, undefined],
      ["", undefined],
      ["gzip, deflate, br, zstd", "zstd"],
      ["gzip, deflate, br", "br"],
      ["GZIP", "gzip"],
      ["x-gzip", "gzip"],
      ["deflate, compress", undefined],
      ["zstd;q=0.5, gzip ; Q=0.9, br;q=0.8", "gzip"],
      ["zstd;q=0, br;q=0.0, gzip", "gzip"],
      ["gzip;q=0", undefined],
      ["gzip;q=much", undefined],
      ["*", "zstd"],
      ["*, zstd;q=0", "br"],
      ["*;q=0, gzip", "gzip"],
      ["identity, gzip;q=0.5", undefined],
      ["identity;q=0, br;q=0.1", "br"],
    ];
    for (const [accepted, expected] of choices) {
      const { encoding, headers, text } = await read(url, accepted);
      expect([accepted, encoding, headers.vary, text]).toEqual([accepted, expected, "Accept-Encoding", TEXT]);
    }
  });

  const big = TEXT.repeat(500);
  const fileOf = (text: string) => `${tempFolder({ "a.css": text })}/a.css`;
  test.each(
    [
      ["a page", () => () => new Markup(TEXT), TEXT],
      ["JSON", () => () => [TEXT], JSON.stringify([TEXT])],
      ["a Response", () => () => Response.json([TEXT]), JSON.stringify([TEXT])],
      [
        "a Response with a length",
        () => () => new Response(TEXT, { headers: { ...PLAIN, "content-length": "4400" } }),
        TEXT,
      ],
      ["an error's page", () => () => reply(new Markup(TEXT), 404), TEXT],
      ["SVG bytes", () => () => reply(Buffer.from(TEXT), 200, { "content-type": "image/svg+xml" }), TEXT],
      ["a Blob", () => () => new Blob([TEXT], { type: "application/x-ndjson" }), TEXT],
      ["megabytes of text", () => () => big, big],
      [
        "Bun.file",
        (path = fileOf(big)) =>
          () =>
            Bun.file(path),
        big,
      ],
      [
        "sendFile",
        (path = fileOf(TEXT)) =>
          () =>
            sendFile(path),
        TEXT,
      ],
      ["an empty stream", () => () => reply(ReadableStream.from(["", ""]), 200, PLAIN), ""],
    ].map(([name, make, text]) => ({ name, make, text })),
  )("$name arrives whole in each encoding", async ({ make, text }) => {
    const { url } = await served(make());
    for (const accepted of ENCODINGS) {
      const answer = await read(url, accepted);
      expect([answer.encoding, answer.text === text, answer.headers["x-frame-options"]]).toEqual([
        accepted,
        true,
        "DENY",
      ]);
      expect(Number(answer.headers["content-length"] ?? 0)).toBeLessThan(text.length / 10 + 50);
    }
  });

  test.each([
    ["small", () => "x".repeat(1023)],
    ["an image", () => reply(TEXT, 200, { "content-type": "image/png" })],
    ["an archive", () => reply(TEXT, 200, { "content-type": "application/zip" })],
    ["a font", () => reply(TEXT, 200, { "content-type": "font/woff2" })],
    ["bytes of no type", () => Buffer.from(TEXT)],
    ["no-transform", () => reply(TEXT, 200, { "cache-control": "private, No-Transform" })],
    ["a part", () => reply(TEXT, 206, { "content-range": "bytes 0-4399/9000" })],
    ["digested", () => reply(TEXT, 200, { "content-digest": "sha-256=:x:" })],
    ["events", () => sse([TEXT])],
    ["a missing file", () => Bun.file(`${import.meta.dir}/none.css`)],
  ])("are left alone if %s", async (_, handler) => {
    const { encoding, text } = await read((await served(handler)).url, "gzip");
    expect([encoding, text.length > 0]).toEqual([undefined, true]);
  });

  test("are not compressed twice, and a range is one of the plain file", async () => {
    const packed = await served(() =>
      reply(Bun.gzipSync(TEXT, { level: 0 }), 200, { ...PLAIN, "content-encoding": "gzip" }),
    );
    expect(await read(packed.url, "br, gzip")).toMatchObject({ encoding: "gzip", text: TEXT });
    const path = fileOf(TEXT);
    for (const handler of [() => Bun.file(path), () => sendFile(path)]) {
      const part = await read((await served(handler)).url, "gzip", { range: "bytes=2-5" });
      expect(part).toMatchObject({ status: 206, encoding: undefined, text: "line" });
    }
  });

  test("keep their cookies, quota and other headers, hooks see the plain body, and HEAD agrees with GET", async () => {
    const { app } = makeApp({ compression: true, cors: { origins: ["https://a.example"] } });
    app.afterRequest(async (_req, res) => res.headers.set("x-length", String((await res.clone().text()).length)));
    app.get("/", { rateLimit: "5/minute" }, (req) => new Markup(TEXT + req.session.has("a")));
    const { url } = await serve(app);
    const sent = { "accept-encoding": "br", origin: "https://a.example" };
    const { headers } = await read(url, "br", sent);
    expect(headers).toMatchObject({
      "x-length": String(TEXT.length + 5),
      "ratelimit-remaining": "4",
      "content-encoding": "br",
    });
    expect([headers.vary.split(", ").sort(), headers["set-cookie"].length]).toEqual([
      ["Accept-Encoding", "Cookie", "Origin"],
      1,
    ]);
    const head = await fetch(url, { method: "HEAD", headers: sent, decompress: false });
    expect(head.headers.toJSON()).toMatchObject({
      "content-encoding": "br",
      "content-length": headers["content-length"],
    });
  });

  test.skipIf(lacks("chromium"))(
    "are read by a browser",
    async () => {
      const view = openBrowser();
      await view.navigate((await served(() => reply(ReadableStream.from([TEXT, "The end"]), 200, PLAIN))).url);
      expect(await pageText(view)).toBe(`${TEXT}The end`);
      const { encodedBodySize } = await view.evaluate("performance.getEntriesByType('navigation')[0].toJSON()");
      expect(encodedBodySize).toBeLessThan(200);
    },
    60_000,
  );
});

describe.each(ENCODINGS)("a stream in %s", (accepted) => {
  test("holds no chunk back, and is still made within its request", async () => {
    const gates = [Promise.withResolvers(), Promise.withResolvers()];
    async function* lines() {
      for (const gate of gates) {
        yield g.word;
        await gate.promise;
      }
    }
    const { url } = await served(() => new Response(lines(Object.assign(g, { word: "tick" })), { headers: PLAIN }));
    const { headers, body } = await open(url, { "accept-encoding": accepted });
    const chunks = body[Symbol.asyncIterator]();
    expect(headers["content-encoding"]).toBe(accepted);
    for (const gate of gates) gate.resolve(expect((await chunks.next()).value).toBe("tick"));
    expect((await chunks.next()).done).toBe(true);
  });

  test("of many small chunks still shrinks", async () => {
    const rows = Array.from({ length: 20_000 }, (_, id) => `${id},a row\n`);
    const { url } = await served(() => reply(ReadableStream.from(rows), 200, PLAIN));
    const sent = await (await fetch(url, { headers: { "accept-encoding": accepted }, decompress: false })).bytes();
    expect(sent.length).toBeLessThan(rows.join("").length / 4);
    expect((await read(url, accepted)).text).toBe(rows.join(""));
  });

  test("stops its source when the client leaves, and breaks when its source does", async () => {
    const cancel = mock();
    const endless = await served(() =>
      reply(new ReadableStream({ pull: (queue) => queue.enqueue(TEXT), cancel }), 200, PLAIN),
    );
    const { body, request } = await open(endless.url, { "accept-encoding": accepted });
    body.on("error", () => {});
    request.destroy();
    await eventually(() => cancel.mock.calls.length === 1);

    async function* failing() {
      yield TEXT;
      await Bun.sleep(20);
      throw new Error("lost");
    }
    const broken = await served(() => new Response(failing(), { headers: PLAIN }));
    await expect(read(broken.url, accepted)).rejects.toThrow();
    const errors = [...endless.logs, ...broken.logs].filter((entry) => entry.level === "error");
    expect(errors.map((entry) => entry.err.message)).toEqual(["lost"]);
  });
});

describe("static files", () => {
  async function folderOf(files, options = { compression: true }) {
    const root = tempFolder(files);
    const { app } = makeApp({ root, staticFolder: ".", ...options });
    return { root, url: `${(await serve(app)).url}/static` };
  }

  test("have a tag for each encoding, until they change", async () => {
    const { root, url } = await folderOf({ "a.js": TEXT, "a.png": TEXT, "small.js": "x" });
    const tags = {};
    for (const accepted of [...ENCODINGS, "identity"]) {
      const { encoding = "identity", headers, text } = await read(`${url}/a.js`, accepted);
      expect([encoding, text, headers.vary, headers["content-type"]]).toEqual([
        accepted,
        TEXT,
        "Accept-Encoding",
        "text/javascript;charset=utf-8",
      ]);
      tags[accepted] = headers.etag;
    }
    expect(new Set(Object.values(tags)).size).toBe(4);
    const again = (accepted, etag) => read(`${url}/a.js`, accepted, { "if-none-match": etag });
    expect(await again("br", tags.br)).toMatchObject({
      status: 304,
      headers: { etag: tags.br, vary: "Accept-Encoding" },
    });
    expect(await again("identity", tags.br)).toMatchObject({ status: 200, text: TEXT });
    expect(await read(`${url}/a.js`, "br", { range: "bytes=2-5" })).toMatchObject({ status: 206, text: "line" });
    expect(await read(`${url}/a.js`, "br", { range: "bytes=2-5", "if-range": tags.br })).toMatchObject({
      status: 200,
      text: TEXT,
    });
    for (const name of ["a.png", "small.js"]) expect((await read(`${url}/${name}`, "br")).encoding).toBeUndefined();

    writeFileSync(`${root}/a.js`, `${TEXT}more`);
    expect(await again("br", tags.br)).toMatchObject({ status: 200, encoding: "br", text: `${TEXT}more` });
  });

  test("are compressed once, however many ask", async () => {
    const { app } = makeApp({ root: tempFolder({ "a.js": TEXT }), staticFolder: ".", compression: true });
    const ask = () => app.fetch(new Request("http://localhost/static/a.js", { headers: { "accept-encoding": "br" } }));
    await Promise.all([ask(), ask()]);
    // Only making it takes a promise.
    expect(ask()).toBeInstanceOf(Response);
  });

  test("are taken from a .br or .gz beside them, unless that is older or gone", async () => {
    const built = {
      "a.js": TEXT,
      "a.js.br": zlib.brotliCompressSync("built br"),
      "a.js.gz": Bun.gzipSync("built gzip"),
    };
    const { root, url } = await folderOf(built);
    const textFor = async (accepted) => (await read(`${url}/a.js`, accepted)).text;
    expect([await textFor("zstd, gzip, br"), await textFor("zstd, gzip"), await textFor("zstd")]).toEqual([
      "built br",
      "built gzip",
      TEXT,
    ]);
    expect((await read(`${url}/a.js.gz`, "br")).encoding).toBeUndefined();
    utimesSync(`${root}/a.js.br`, 1, 1);
    expect(await textFor("br, gzip")).toBe("built gzip");
    rmSync(`${root}/a.js.gz`);
    expect(await textFor("br, gzip")).toBe(TEXT);
    expect((await read(`${(await folderOf(built, {})).url}/a.js`, "br")).encoding).toBeUndefined();
  });

  test("too large to keep are compressed as they are sent", async () => {
    const text = TEXT.repeat(2000);
    const answer = await read(`${(await folderOf({ "a.txt": text })).url}/a.txt`, "zstd");
    expect([answer.encoding, answer.text === text, answer.headers.etag]).toEqual([
      "zstd",
      true,
      expect.stringMatching(/^W\//),
    ]);
  });
});

describe("etag: true", () => {
  test("answers 304 until the body changes, in any encoding, and lets the browser keep its copy", async () => {
    let text = TEXT;
    const { url } = await served(() => text, {}, { etag: true });
    const { headers } = await read(url, "gzip");
    expect([headers.etag, headers["cache-control"]]).toEqual([expect.stringMatching(/^W\/".+"$/), "private, no-cache"]);
    for (const known of [headers.etag, `"other", ${headers.etag.slice(2)}`, "*"]) {
      expect(await read(url, "identity", { "if-none-match": known })).toMatchObject({
        status: 304,
        text: "",
        headers: { etag: headers.etag, "cache-control": "private, no-cache", vary: "Accept-Encoding" },
      });
    }
    text += "!";
    expect(await read(url, "gzip", { "if-none-match": headers.etag })).toMatchObject({ status: 200, text });
  });

  test("tags only a whole 200 to a GET that may be stored, and keeps the handler's own tag and caching", async () => {
    const { app } = makeApp();
    const tagged = new Blueprint("", { etag: true });
    const cancel = mock();
    tagged.get("/response", () => Response.json([1]));
    tagged.get("/public", () => reply("a", 200, { "cache-control": "public, max-age=5" }));
    tagged.get("/own", () => reply(new ReadableStream({ cancel }), 200, { etag: '"v1"' }));
    tagged.get("/secret", () => reply("a", 200, { "cache-control": "no-store" }));
    tagged.get("/stream", () => ReadableStream.from(["a"]));
    tagged.get("/created", () => reply("a", 201));
    tagged.get("/off", { etag: false }, () => "a");
    tagged.post("/post", () => "a");
    app.register(tagged);
    const answers = {};
    for (const name of ["response", "public", "own", "secret", "stream", "created", "off", "post"]) {
      const { status, headers } = await app
        .testClient()
        .request(name === "post" ? "POST" : "GET", `/${name}`, { headers: { "if-none-match": "*" } });
      answers[name] = `${status} ${headers.get("cache-control")}`;
    }
    expect(answers).toEqual({
      response: "304 private, no-cache",
      public: "304 public, max-age=5",
      own: "304 private, no-cache",
      secret: "200 no-store",
      stream: "200 private, no-cache",
      created: "201 private, no-cache",
      off: "200 no-store",
      post: "200 private, no-cache",
    });
    expect(cancel).toHaveBeenCalledTimes(1);
  });

  test("comes after authorization, and its 304 still sets cookies and is logged as one", async () => {
    const { app, logs } = makeApp({ settings: { ACCESS_LOG: true } });
    app.registerAuthBackend("default", (req) => req.query.has("in") && { id: 1 });
    app.get("/", { etag: true, authorize: true }, () => new Markup("page"));
    const ask = (path) => app.testClient().get(path, { headers: { "if-none-match": "*" } });
    expect((await ask("/")).status).toBe(401);
    expect((await ask("/?in")).headers.get("set-cookie")).toStartWith("flasgo-csrf=");
    expect(logs.at(-1)).toMatchObject({ message: "request", status: 304 });
  });

  test("a handler's strong tag is weakened with compression, and its 304 agrees", async () => {
    const path = `${tempFolder({ "a.txt": TEXT })}/a.txt`;
    const { url } = await served(() => sendFile(path));
    const [plain, packed] = [await read(url), await read(url, "gzip")];
    expect([packed.headers.etag, packed.headers["accept-ranges"]]).toEqual([`W/${plain.headers.etag}`, undefined]);
    const { etag } = packed.headers;
    expect(await read(url, "gzip", { "if-none-match": etag })).toMatchObject({ status: 304, headers: { etag } });
  });
});
