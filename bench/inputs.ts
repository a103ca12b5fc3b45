// How the cost of awkward input grows below each limit, what refusing it costs above, and what a server holds for it.
import { writeFileSync } from "node:fs";
import { Flasgo } from "../src/index.ts";
import { CLIENTS } from "./inputs/clients.ts";
import { peakOf, watchServer } from "./inputs/watched-server.ts";
import { median, medianRatio, printTable, timeInTurns } from "./support/report.ts";

const URLENCODED = "application/x-www-form-urlencoded";
const MULTIPART = "multipart/form-data; boundary=B";
const MIB = 1024 * 1024;

const quiet = { info() {}, warn() {}, error() {} };
const settings = { TRUSTED_PROXIES: ["10.0.0.0/8"], SECURITY_FAILURE_RATE_LIMIT: 0 };
const app = new Flasgo({ settings, logger: quiet, staticFolder: `${import.meta.dir}/http` });
app.post("/json", { csrf: false }, async (req) => typeof (await req.json()));
app.post("/form", { csrf: false }, async (req) => [...(await req.form())].length);
app.get("/who", (req) => [req.clientIp, req.session.get("a"), req.cookies.get("a"), req.query.size]);
app.get("/wiki/<path:page>/edit", () => "");
app.get("/<a>-<b>-<c>.json", () => "");
const proxy = { requestIP: () => ({ address: "10.0.0.1" }) };

type Case = [name: string, status: number, make: (size: number) => Request, size: number];

const get = (path: string, headers = {}): Request => new Request(`http://localhost${path}`, { headers });
const post = (path: string, type: string, body: string | ReadableStream): Request =>
  new Request(`http://localhost${path}`, { method: "POST", body, headers: { "content-type": type } });
const fill = (unit: string, size: number): string => unit.repeat(Math.floor(size / unit.length));
const part = (disposition: string, content = ""): string =>
  `--B\r\nContent-Disposition: form-data; ${disposition}\r\n\r\n${content}\r\n`;

const endless = (): ReadableStream =>
  new ReadableStream({ pull: (queue) => queue.enqueue(new Uint8Array(65_536)) }, { highWaterMark: 0 });

const BELOW: Case[] = [
  ["JSON of small objects", 200, (size) => post("/json", "application/json", `[${fill('{"a":[1]},', size)}0]`), 1e6],
  ["A form value of escapes", 200, (size) => post("/form", URLENCODED, `a=${fill("%C3%A9+%", size)}`), 1e6],
  ["Form fields", 200, (size) => post("/form", URLENCODED, fill("a=1&", size)), 4000],
  [
    "Multipart files",
    200,
    (size) => post("/form", MULTIPART, `${part("name=a; filename=a", "x").repeat(size)}--B--`),
    1000,
  ],
  [
    "A part of near-boundaries",
    200,
    (size) => post("/form", MULTIPART, `${part("name=a", fill("\r\n--Bx", size))}--B--`),
    1e6,
  ],
  [
    "A part's parameters",
    200,
    (size) => post("/form", MULTIPART, `${part(`name=a${fill('; x=" \\" ', size)}`)}--B--`),
    8000,
  ],
  [
    "An upload's name of spaces and dots",
    200,
    (size) => post("/form", MULTIPART, `${part(`name=a; filename="a${fill(" .", size)}"`)}--B--`),
    8000,
  ],
  ["Spaces in Content-Type", 200, (size) => post("/json", `application/json;${fill(" ", size)}x`, "1"), 16_000],
  ["Accept", 404, (size) => get("/missing", { accept: fill("text/html;q=0.1,", size) }), 16_000],
  ["Cookies", 200, (size) => get("/who", { cookie: fill("flasgo-session-=%; ", size) }), 16_000],
  ["Forwarded hops", 200, (size) => get("/who", { "x-forwarded-for": `${fill("10.0.0.2,", size)}10.0.0.3` }), 16_000],
  ["A query", 200, (size) => get(`/who?${fill("a=%C3%A9&", size)}`), 16_000],
  ["A path that backtracks", 404, (size) => get(`/${fill("a-", size)}`), 16_000],
  ["A path of escapes", 404, (size) => get(`/wiki/${fill("%25%25%25/a", size)}`), 16_000],
  ["A static path", 404, (size) => get(`/static/${fill("a%2F", size)}a`), 16_000],
];

const ABOVE: Case[] = [
  ["A chunked body with no end", 413, () => post("/json", "application/json", endless()), 0],
  ["JSON nested a million deep", 400, (size) => post("/json", "application/json", fill("[", size)), MIB],
  ["Half a million form fields", 413, (size) => post("/form", URLENCODED, fill("a&", size)), MIB],
  ["20,000 multipart fields", 413, (size) => post("/form", MULTIPART, `${fill(part("name=a"), size)}--B--`), MIB - 8],
];

/** Answers one request, made beforehand so that making it is not timed. */
function answerer([name, status, make]: Case, size: number): () => Promise<void> {
  const request = make(size);
  return async () => {
    // A clone would keep all of an endless body.
    const response = await app.fetch(size === 0 ? make(size) : (request.clone() as Request), proxy);
    if (response.status !== status) throw new Error(`${name}: ${response.status} ${await response.text()}`);
  };
}

const CASES = [...BELOW, ...ABOVE];

/** How far one request raises the peak of resident memory. It takes a new process, as an old one has pages to spare. */
function peakMegabytes(one: Case, size: number): number {
  return Number(Bun.spawnSync([process.execPath, import.meta.path, String(CASES.indexOf(one)), String(size)]).stdout);
}

if (process.argv.length > 2) {
  const answer = answerer(CASES[Number(process.argv[2])] as Case, Number(process.argv[3]));
  await app.fetch(get("/who"), proxy);
  Bun.gc(true);
  writeFileSync("/proc/self/clear_refs", "5");
  const before = peakOf(process.pid);
  await answer();
  console.log(peakOf(process.pid) - before);
  process.exit();
}

const growth: (string | number)[][] = [];
for (const one of BELOW) {
  const { small, large } = await timeInTurns({ small: answerer(one, one[3] / 10), large: answerer(one, one[3]) });
  growth.push([
    one[0],
    medianRatio(large, small),
    median(large) / 1e6,
    peakMegabytes(one, one[3] / 10),
    peakMegabytes(one, one[3]),
  ]);
}
printTable(
  "From a tenth of the limit to the limit",
  ["Input", "Time ×", "At the limit (ms)", "Peak MB, a tenth", "Peak MB, at the limit"],
  growth,
);

const refusals: (string | number)[][] = [];
for (const one of ABOVE)
  refusals.push([
    one[0],
    String(one[1]),
    median((await timeInTurns({ it: answerer(one, one[3]) })).it) / 1e6,
    peakMegabytes(one, one[3]),
  ]);
printTable("Past a limit", ["Input", "Status", "ms", "Peak MB"], refusals);

const held: (string | number)[][] = [];
for (const [name, client] of Object.entries(CLIENTS)) {
  const { result, idle, peak } = await watchServer(client);
  held.push([name, peak - idle, result]);
}
printTable("Over sockets", ["Input", "Peak MB, over idle", "Outcome"], held);
