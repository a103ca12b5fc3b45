import { describe, expect, onTestFinished, test } from "bun:test";
import { join } from "node:path";
import { brotliCompressSync, deflateRawSync, deflateSync, gzipSync } from "node:zlib";
import { makeApp } from "../support/app.ts";
import { eventually, lacks, tempFolder } from "../support/tools.ts";

// Every URL here leads to a server that the test itself started on loopback, even if a guard were to fail.
const LOOPBACK = "127.0.0.1";

function appWith(settings = {}, resolver = () => [LOOPBACK]) {
  return makeApp({ settings: { SSRF_ALLOWED_NETWORKS: [LOOPBACK], ...settings }, resolver }).app;
}

/** A server that records its requests. `/302?to=URL` redirects; anything else goes to `answer`. */
function upstream(answer = () => new Response("ok"), options = {}) {
  const seen = [];
  const server = Bun.serve({
    hostname: LOOPBACK,
    port: 0,
    ...options,
    async fetch(request) {
      const { pathname, searchParams } = new URL(request.url);
      const { method, headers } = request;
      seen.push({ method, path: pathname, headers: headers.toJSON(), body: await request.text() });
      if (!searchParams.has("to")) return answer(request);
      return new Response(null, { status: Number(pathname.slice(1)), headers: { location: searchParams.get("to") } });
    },
  });
  onTestFinished(() => server.stop(true));
  return { seen, server, port: server.port, url: `http://site.test:${server.port}` };
}

const reasonOf = (pending) =>
  pending.then(
    () => "fetched",
    (error) => error.reason ?? error,
  );

/** A body that sends `first` and then stays open. */
function unfinished(first, cancel = () => {}) {
  return new Response(new ReadableStream({ start: (controller) => controller.enqueue(first), cancel }));
}

test("it connects to the address from its one lookup, under the URL's own name", async () => {
  const { seen, url, port } = upstream(() => Response.json({ ok: true }, { status: 201 }));
  const lookups = [];
  const app = appWith({}, (hostname) => lookups.push(hostname) && [LOOPBACK]);
  const response = await app.fetchOutbound(`${url}/hook#part`, { method: "post", body: "hi", headers: { host: "x" } });
  expect([response.status, response.url, response.redirected]).toEqual([201, `${url}/hook`, false]);
  expect(await response.json()).toEqual({ ok: true });
  expect(seen).toMatchObject([{ method: "POST", body: "hi", headers: { host: `site.test:${port}` } }]);
  expect(lookups).toEqual(["site.test"]);
});

test("loopback is refused unless allowed, and an unresolved host is never fetched", async () => {
  const { seen, port, url } = upstream();
  expect(await reasonOf(makeApp().app.fetchOutbound(`http://${LOOPBACK}:${port}`))).toBe("address");
  const lenient = appWith({ SSRF_ALLOW_UNRESOLVABLE_HOSTS: true }, () => []);
  expect(await reasonOf(lenient.fetchOutbound(url))).toBe("unresolvable");
  expect(seen).toEqual([]);
});

test("allowed credentials in the URL are sent as Basic, to their origin alone", async () => {
  const [first, second] = [upstream(), upstream()];
  const url = `http://ada:p%40ss@site.test:${first.port}/302?to=${second.url}`;
  await appWith({ SSRF_ALLOW_USERINFO: true }).fetchOutbound(url);
  expect(first.seen[0].headers.authorization).toBe(`Basic ${btoa("ada:p@ss")}`);
  expect(second.seen[0].headers.authorization).toBeUndefined();
});

test("proxy variables are ignored", async () => {
  const [site, proxy] = [upstream(() => new Response("direct")), upstream(() => new Response("proxied"))];
  const program = `
    import { Flasgo } from "flasgo-bun";
    const app = new Flasgo({ settings: { SSRF_ALLOWED_NETWORKS: ["${LOOPBACK}"] } });
    const url = "http://${LOOPBACK}:${site.port}";
    console.log(await (await fetch(url)).text(), await (await app.fetchOutbound(url)).text());`;
  const run = Bun.$`${process.execPath} -e ${program}`.env({ HTTP_PROXY: `http://${LOOPBACK}:${proxy.port}` });
  expect(await run.cwd(import.meta.dir).text()).toBe("proxied direct\n");
});

test("options that could steer the request, and senseless caps, are errors", async () => {
  const { url, port } = upstream();
  const fetchWith = (init) => appWith().fetchOutbound(url, init);
  await expect(fetchWith({ proxy: `http://${LOOPBACK}:${port}` })).rejects.toThrow('Unknown option "proxy"');
  await expect(fetchWith({ tls: { rejectUnauthorized: false } })).rejects.toThrow('Unknown option "tls"');
  await expect(fetchWith({ maxBytes: Number.NaN })).rejects.toThrow("maxBytes of fetchOutbound must be");
  await expect(fetchWith({ redirect: "manaul" })).rejects.toThrow("redirect of fetchOutbound must be");
  await expect(fetchWith({ body: "a" })).rejects.toThrow("A GET cannot have a body");
});

// Only Linux answers on all of 127.0.0.0/8.
describe.skipIf(process.platform !== "linux")("with a second loopback address", () => {
  const OTHER = "127.0.0.2";

  test("a redirect is checked again, also when the same name resolves elsewhere", async () => {
    const outer = upstream();
    const inner = upstream(undefined, { hostname: OTHER, port: outer.port });
    const direct = appWith().fetchOutbound(`${outer.url}/302?to=http://${OTHER}:${inner.port}`);
    expect(await reasonOf(direct)).toBe("address");
    const answers = [LOOPBACK, OTHER];
    const rebinding = appWith({}, () => [answers.shift()]);
    expect(await reasonOf(rebinding.fetchOutbound(`${outer.url}/302?to=/again`))).toBe("address");
    expect(inner.seen).toEqual([]);
  });

  test("an address that takes no connection gives way to the next", async () => {
    const { url, port } = upstream();
    await upstream(undefined, { hostname: OTHER, port }).server.stop(true);
    const settings = { SSRF_ALLOWED_NETWORKS: [LOOPBACK, OTHER] };
    expect(await (await appWith(settings, () => [OTHER, LOOPBACK]).fetchOutbound(url)).text()).toBe("ok");
    expect(await reasonOf(appWith(settings, () => [OTHER]).fetchOutbound(url))).toBe("connection");
  });
});

describe("redirects", () => {
  test.each([
    [301, "POST", "GET"],
    [302, "PUT", "PUT"],
    [303, "PUT", "GET"],
    [307, "POST", "POST"],
    [308, "POST", "POST"],
  ])("a %d after %s is followed with %s", async (status, method, next) => {
    const { seen, url } = upstream();
    const init = { method, body: "a", headers: { "content-type": "text/x" } };
    const response = await appWith().fetchOutbound(`${url}/${status}?to=/end`, init);
    expect([response.url, response.redirected]).toEqual([`${url}/end`, true]);
    const { body, headers } = seen[1];
    expect([seen[1].method, body, headers["content-type"]]).toEqual(
      next === "GET" ? ["GET", "", undefined] : [next, "a", "text/x"],
    );
  });

  test("credentials stay with their origin, and do not come back", async () => {
    const [home, away] = [upstream(), upstream()];
    const headers = { authorization: "Bearer t", cookie: "a=1", "x-own-secret": "s", accept: "text/x" };
    await appWith().fetchOutbound(`${home.url}/302?to=/302?to=${away.url}/302?to=${home.url}/end`, { headers });
    const sent = (request) => Object.keys(headers).filter((name) => name in request.headers);
    expect(home.seen.map(sent)).toEqual([Object.keys(headers), Object.keys(headers), ["accept"]]);
    expect(away.seen.map(sent)).toEqual([["accept"]]);
  });

  test("the scheme and the allowlist hold for each one", async () => {
    const { url, port } = upstream();
    const app = appWith({ SSRF_ALLOWED_HOSTS: ["site.test"] });
    expect(await reasonOf(app.fetchOutbound(`${url}/302?to=data:,x`))).toBe("scheme");
    expect(await reasonOf(app.fetchOutbound(`${url}/302?to=http://${LOOPBACK}:${port}`))).toBe("host");
  });

  test("they are capped, and can be declined", async () => {
    const { seen, url } = upstream(() => new Response(null, { status: 302, headers: { location: "/loop" } }));
    expect(await reasonOf(appWith().fetchOutbound(url))).toBe("redirect");
    expect(seen).toHaveLength(6);
    expect((await appWith().fetchOutbound(url, { redirect: "manual" })).headers.get("location")).toBe("/loop");
    expect(await reasonOf(appWith().fetchOutbound(url, { redirect: "error" }))).toBe("redirect");
    expect(seen).toHaveLength(8);
  });

  test("a streamed body is not sent twice", async () => {
    const init = { method: "POST", body: new Blob(["a"]).stream() };
    expect(await reasonOf(appWith().fetchOutbound(`${upstream().url}/307?to=/end`, init))).toBe("redirect");
  });

  test("a location in raw UTF-8 is followed", async () => {
    const moved = "HTTP/1.1 302 Found\r\nlocation: URL/café\r\ncontent-length: 0\r\nconnection: close\r\n\r\n";
    const { seen, url } = upstream();
    const socket = { data: (client) => void client.end(moved.replace("URL", url)) };
    const raw = Bun.listen({ hostname: LOOPBACK, port: 0, socket });
    onTestFinished(() => raw.stop(true));
    await appWith().fetchOutbound(`http://site.test:${raw.port}`);
    expect(seen[0].path).toBe("/caf%C3%A9");
  });
});

describe("caps", () => {
  test("the size cap is exact, and ends the download", async () => {
    const { url } = upstream(() => new Response("x".repeat(100)));
    expect(await reasonOf(appWith().fetchOutbound(url, { maxBytes: 100 }))).toBe("fetched");
    expect(await reasonOf(appWith().fetchOutbound(url, { maxBytes: 99 }))).toBe("size");
    expect(await reasonOf(appWith().fetchOutbound(url, { maxBytes: 0, method: "HEAD" }))).toBe("fetched");

    let isCancelled = false;
    const endless = upstream(() => unfinished(new Uint8Array(200), () => (isCancelled = true)));
    expect(await reasonOf(appWith().fetchOutbound(endless.url, { maxBytes: 100 }))).toBe("size");
    await eventually(() => isCancelled, 3000);
  });

  test.each([
    ["gzip", Bun.gzipSync],
    ["deflate", deflateSync],
    ["deflate", deflateRawSync],
    ["x-gzip", gzipSync],
    ["identity, GZIP", gzipSync],
    ["gzip, br", (bytes) => brotliCompressSync(gzipSync(bytes))],
    ["gzip", (bytes) => gzipSync(bytes).subarray(0, -8)],
    ["br", brotliCompressSync],
    ["zstd", Bun.zstdCompressSync],
  ])("%s is decoded, and counts at its full size", async (encoding, compress) => {
    const body = compress(new Uint8Array(1_000_000));
    const { url } = upstream(() => new Response(body, { headers: { "content-encoding": encoding } }));
    const response = await appWith().fetchOutbound(url);
    expect([(await response.bytes()).length, response.headers.get("content-encoding")]).toEqual([1_000_000, null]);
    expect(await reasonOf(appWith().fetchOutbound(url, { maxBytes: 999_999 }))).toBe("size");
  });

  const hello = gzipSync("hello");
  const chunked = (encoding, bytes) =>
    upstream(() => new Response(trickle(bytes), { headers: { "content-encoding": encoding } }));
  async function* trickle(bytes) {
    yield bytes;
    await new Promise(setImmediate);
  }

  test.each([
    ["an empty gzip body", "gzip", Buffer.alloc(0), ""],
    ["an empty brotli body", "br", Buffer.alloc(0), ""],
    ["raw deflate", "deflate", deflateRawSync("hello"), "hello"],
    ["two gzip members", "gzip", Buffer.concat([hello, hello]), "hellohello"],
    ["gzip with padding", "gzip", Buffer.concat([hello, Buffer.from("\r\n--")]), "hello"],
    [
      "gzip that names its file and has no checksum",
      "gzip",
      Buffer.concat([hello.subarray(0, 10).with(3, 8), Buffer.from("a.txt\0"), hello.subarray(10, -8)]),
      "hello",
    ],
    ["a charset given as the encoding", "utf-8", Buffer.from("hello"), "hello"],
  ])("%s is read as fetch reads it", async (_, encoding, bytes, text) => {
    const { url, server } = chunked(encoding, bytes);
    const ours = await appWith().fetchOutbound(url, { maxBytes: 10 });
    expect([await ours.text(), await (await fetch(server.url)).text()]).toEqual([text, text]);
  });

  test.each([
    ["cut short", hello.subarray(0, 13)],
    ["wrong in its checksum", hello.with(-8, 0)],
    ["not gzip at all", Buffer.from("hello, hello, hello")],
  ])("a gzip body that is %s is an error, and no part of a result", async (_, bytes) => {
    expect(await reasonOf(appWith().fetchOutbound(chunked("gzip", bytes).url))).toBe("connection");
  });

  test("the time cap covers the lookup, the head and the body", async () => {
    const never = () => new Promise(() => {});
    const stalled = upstream(() => unfinished(new Uint8Array(1)));
    const silent = upstream((request) => new Promise((end) => (request.signal.onabort = () => end(new Response()))));
    const init = { timeoutMs: 50 };
    expect(await reasonOf(appWith({}, never).fetchOutbound(stalled.url, init))).toBe("timeout");
    expect(await reasonOf(appWith().fetchOutbound(silent.url, init))).toBe("timeout");
    expect(await reasonOf(appWith().fetchOutbound(stalled.url, init))).toBe("timeout");
  });

  test("the caller's signal aborts with its own reason", async () => {
    const controller = new AbortController();
    const reason = new Error("left");
    const { url } = upstream(() => controller.abort(reason) ?? unfinished(new Uint8Array(1)));
    await expect(appWith().fetchOutbound(url, { signal: controller.signal })).rejects.toBe(reason);
    await expect(appWith().fetchOutbound(url, { signal: controller.signal })).rejects.toBe(reason);
  });
});

test.skipIf(lacks("openssl"))("TLS is verified against the host name, not the address", async () => {
  const folder = tempFolder();
  const subject = ["-subj", "/CN=site.test", "-addext", "subjectAltName=DNS:site.test"];
  await Bun.$`openssl req -x509 -newkey rsa:2048 -nodes -days 1 -keyout key -out cert ${subject}`.cwd(folder).quiet();
  const [key, cert] = await Promise.all(["key", "cert"].map((name) => Bun.file(join(folder, name)).text()));
  const { seen, port } = upstream(undefined, { tls: { key, cert } });
  const fetchAs = (host, init) => reasonOf(appWith().fetchOutbound(`https://${host}:${port}`, init));

  expect(await fetchAs("site.test", { ca: cert })).toBe("fetched");
  expect(await fetchAs("other.test", { ca: cert })).toBe("connection");
  expect(await fetchAs(LOOPBACK, { ca: cert })).toBe("connection");
  expect(await fetchAs("site.test")).toBe("connection");
  expect(seen).toHaveLength(1);
});
