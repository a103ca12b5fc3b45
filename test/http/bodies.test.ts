import { describe, expect, setDefaultTimeout, test } from "bun:test";
import * as fc from "fast-check";
import { makeApp } from "../support/app.ts";
import { holds, textFrom } from "../support/fuzz.ts";

// The property tests make hundreds of requests each, which a busy machine does not finish in the default time.
setDefaultTimeout(60_000);

const URLENCODED = "application/x-www-form-urlencoded";
const MULTIPART = "multipart/form-data; boundary=B";

function reader(settings = {}) {
  const { app } = makeApp({ settings });
  const show = async (value) => (typeof value === "string" ? value : `${value.filename}: ${await value.text()}`);
  app.post("/json", async (req) => [await req.json()]);
  app.post("/text", async (req) => [await req.text()]);
  app.post("/form", async (req) =>
    Promise.all([...(await req.form())].map(async ([name, value]) => [name, await show(value)])),
  );
  const client = app.testClient();
  return async (path: string, type: string, body, headers = {}) => {
    const response = await client.post(path, { body, headers: { "content-type": type, ...headers } });
    const answer = await response.json();
    return response.ok ? answer : `${response.status} ${answer.detail}`;
  };
}

const read = reader();
const utf16 = (text: string) => Buffer.from(`\ufeff${text}`, "utf16le");
const latin1 = (text: string) => Buffer.from(text, "latin1");
const parts = (...list: [string, string][]) =>
  `${list.map(([disposition, content]) => `--B\r\nContent-Disposition: form-data; ${disposition}\r\n\r\n${content}\r\n`).join("")}--B--\r\n`;

describe("JSON", () => {
  test.each([
    ["application/json; charset=UTF-8", '"é"'],
    ["application/vnd.api+json", '"é"'],
    ['APPLICATION/JSON;Charset="utf8"', '"é"'],
    ["application/json; charset=", '\ufeff"é"\r\n'],
    ["application/json", utf16('"é"')],
    ["application/json; charset=utf-8", utf16('"é"').swap16()],
    ["application/json; charset=utf-16", Buffer.from('"é"', "utf16le")],
    ["application/json; charset=windows-1252", latin1('"é"')],
  ])("%s is read", async (type, body) => {
    expect(await read("/json", type, body)).toEqual(["é"]);
  });

  test.each([
    ["application/json", "", "400 The body is empty"],
    ["application/json", "{hunter2", "400 The body is not valid JSON. Send one"],
    ["application/json", Buffer.from("{}", "utf16le"), "400 The body is not valid JSON. It looks like UTF-16"],
    ["application/json", latin1('"é"'), "415 The body is not valid text in the charset utf-8"],
    ["application/json; charset=ebcdic", "1", '415 The charset "ebcdic"'],
    ["application/json", new Uint8Array([0xff, 0xfe, 0, 0, 49, 0, 0, 0]), '415 The charset "utf-32le"'],
    ["text/plain", "1", "415 Expected JSON"],
    ["application/json", "[".repeat(129) + "]".repeat(129), "400 The JSON is nested deeper than the limit of 128"],
  ])("bad input %# is refused", async (type, body, refusal) => {
    expect(await read("/json", type, body)).toStartWith(refusal);
  });

  test("brackets in strings are not nesting, and __proto__ is only data", async () => {
    const text = `\\"${"[".repeat(200)}`;
    expect(await read("/json", "application/json", JSON.stringify([text]))).toEqual([[text]]);
    expect(Object.keys((await read("/json", "application/json", '{"__proto__":{"admin":true}}'))[0])).toEqual([
      "__proto__",
    ]);
    expect({}.admin).toBeUndefined();
  });

  test("a compressed body is named as the problem", async () => {
    expect(await read("/json", "application/json", Bun.gzipSync("1"), { "content-encoding": "gzip" })).toStartWith(
      '415 Content-Encoding "gzip"',
    );
  });
});

describe("urlencoded forms", () => {
  test.each([
    [
      URLENCODED,
      "a=%C3%A9+b&a=100%&&flag&c=d=e",
      [
        ["a", "é b"],
        ["a", "100%"],
        ["flag", ""],
        ["c", "d=e"],
      ],
    ],
    [URLENCODED, "a=é%20é%2B", [["a", "é é+"]]],
    [URLENCODED, "a=%EF%BB%BFx", [["a", "\ufeffx"]]],
    [`${URLENCODED}; charset=ISO-8859-1`, "a=%E9", [["a", "é"]]],
    [`${URLENCODED}; charset=shift_jis`, "a=%83e%83X%83g", [["a", "テスト"]]],
    [
      URLENCODED,
      utf16("a=é&b=%C3%A9"),
      [
        ["a", "é"],
        ["b", "é"],
      ],
    ],
    ["", "", []],
  ])("case %# is read", async (type, body, entries) => {
    expect(await read("/form", type, body)).toEqual(entries);
  });

  test("undeclared legacy text, another type and too many fields are refused", async () => {
    expect(await read("/form", URLENCODED, "a=%E9")).toMatch(/^415 .*utf-8/);
    expect(await read("/form", "application/json", "{}")).toStartWith("415 Expected a form");
    expect(await read("/form", URLENCODED, "a=1&".repeat(1000))).toHaveLength(1000);
    expect(await read("/form", URLENCODED, "a=1&".repeat(1001))).toMatch(/^413 .*1000 fields/);
  });
});

describe("multipart forms", () => {
  test.each([
    ["name=doc; filename=x.pdf", "x.pdf"],
    ["name=doc;\r\n\tfilename=folded.pdf", "folded.pdf"],
    ['name=doc; filename=x.pdf; filename*=""', "x.pdf"],
    ["name=doc; filename*=UTF-8''%E5%A0%B1%E5%91%8A.pdf", "報告.pdf"],
    [`name=doc; filename="=?utf-8?B?w6kudHh0?="`, "é.txt"],
    [`name=doc; filename="e.txt"; filename*=iso-8859-1'fr'%E9.txt`, "é.txt"],
    ['filename="a;b=c é.txt"; NAME="doc"', "a;b=c é.txt"],
    ['name="doc"; filename="C:\\Users\\ada\\cv.pdf"', "cv.pdf"],
    ['name="doc"; filename="../../.env"', "env"],
    ['name="doc"; filename="say %22hi%22 100%.txt"', 'say "hi" 100%.txt'],
    ['name="doc"; filename="say \\"hi\\".txt"', 'say "hi".txt'],
    ['name="doc"; filename="a%0D%0A\u202eb.txt"', "ab.txt"],
    ['name="doc"; filename=".."', "upload"],
    ['name="doc"; filename=""', "upload"],
  ])("%s is one file with its name", async (disposition, filename) => {
    expect(await read("/form", MULTIPART, parts([disposition, "x"]))).toEqual([["doc", `${filename}: x`]]);
  });

  test("an input left empty is no upload, and a named empty file is one", async () => {
    const body = parts(['name="a"; filename=""', ""], ['name="b"; filename="e.txt"', ""], ['name="c"', ""]);
    expect(await read("/form", MULTIPART, body)).toEqual([
      ["b", "e.txt: "],
      ["c", ""],
    ]);
  });

  test("a preamble, a quoted boundary, a lookalike line and declared charsets are read", async () => {
    const body = parts(
      ["name=a\r\nContent-Type: text/plain; charset=latin1", "é"],
      ["name=_charset_", "windows-1252"],
      ["name=b", "é\r\n--Bee\r\n"],
    );
    expect(await read("/form", 'Multipart/Form-Data; boundary="B"', latin1(`hello\r\n${body}`))).toEqual([
      ["a", "é"],
      ["_charset_", "windows-1252"],
      ["b", "é\r\n--Bee\r\n"],
    ]);
  });

  test.each([
    ["multipart/form-data", parts(["name=a", "1"]), "needs a boundary"],
    [
      MULTIPART,
      parts(["name=a\r\nContent-Transfer-Encoding: quoted-printable", "=C3=AB"]),
      "Content-Transfer-Encoding",
    ],
    [MULTIPART, "nothing", "does not contain the boundary"],
    [MULTIPART, parts(["name=a", "1"]).slice(0, -9), "cut short"],
    [MULTIPART, parts(["name=a", "1"]).replaceAll("\r", ""), "CRLF"],
    [MULTIPART, parts(["x=a", "1"]), "no name"],
    [MULTIPART, parts([`name=${"a".repeat(9000)}`, "1"]), "8192 bytes"],
  ])("malformed body %# is a 400 that says why", async (type, body, reason) => {
    expect(await read("/form", type, body)).toMatch(new RegExp(`^400 .*${reason}`));
  });

  test("empty file inputs count toward the limit on fields", async () => {
    const empty: [string, string] = ['name="a"; filename=""', ""];
    expect(await reader({ MAX_FORM_FIELDS: 2 })("/form", MULTIPART, parts(empty, empty, empty))).toStartWith("413");
  });

  test("every value and file is there, and each reader can be used again", async () => {
    const { app } = makeApp();
    app.post("/", async (req) => {
      const form = await req.form();
      const [file] = form.files("doc");
      const isRepeatable = form === (await req.form()) && (await req.text()).length === (await req.bytes()).length;
      return [
        form.get("size"),
        form.getAll("size"),
        form.get("doc"),
        form.files("doc").length,
        form.file("size"),
        file.name,
        file.type,
        file instanceof File,
        isRepeatable,
      ];
    });
    const doc = [new File(["1"], "a.png", { type: "image/png" }), new File(["2"], "b.png")];
    const response = await app.testClient().post("/", { form: { size: ["s", "m"] }, files: { doc } });
    expect(await response.json()).toEqual(["s", ["s", "m"], null, 2, null, "a.png", "image/png", true, true]);
  });
});

describe("properties", () => {
  const text = fc.oneof(
    fc.string({ unit: "grapheme" }),
    textFrom(["%", "&", "=", "+", '"', ";", "--", "é", "__proto__", "\\", "\ufeff"]),
  );

  test("what the platform encodes comes back unchanged", () =>
    holds(
      fc.asyncProperty(fc.array(fc.tuple(text, text), { minLength: 1 }), async (entries) => {
        expect(await read("/form", URLENCODED, String(new URLSearchParams(entries)))).toEqual(entries);
        fc.pre(entries.every(([name, value]) => name !== "" && !/[\r\n]|%(22|0[AD])/.test(name + value)));
        const form = new FormData();
        for (const [name, value] of entries) form.append(name, value);
        const encoded = new Response(form);
        expect(await read("/form", encoded.headers.get("content-type"), await encoded.bytes())).toEqual(entries);
      }),
    ));

  test("any body gives a result or a 4xx", () => {
    const pieces = [
      "--B",
      "--B--",
      "\r\n",
      "\r\n\r\n",
      "Content-Disposition: form-data",
      "Content-Type: a/b; charset=",
      "; name=",
      "; filename=",
      "; filename*=",
      "''",
      '"',
      "%",
      "%ff",
      "\xff",
      "=?utf-8?B?",
      "?=",
      "_charset_",
      "utf-16",
      "{",
      "[",
      "&",
    ];
    const types = textFrom([MULTIPART, URLENCODED, "application/json", "; charset=", "utf-16", "replacement", '"'], 3);
    return holds(
      fc.asyncProperty(
        fc.constantFrom("/json", "/form", "/text"),
        fc.oneof(types, fc.constant(MULTIPART)),
        textFrom(pieces, 20),
        async (path, type, noise) => {
          for (const body of [noise, parts([noise, noise])])
            expect(String(await read(path, type, latin1(body)))).not.toStartWith("500 The server");
        },
      ),
    );
  });
});
