import { describe, expect, test } from "bun:test";
import { rmSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { TemplateNotFound, TemplateSecurityError, Templates } from "flasgo-bun/templates";
import { tempFolder } from "../support/tools.ts";
import { render } from "./support.ts";

test("folders are searched in order", () => {
  const templates = new Templates([
    tempFolder({ a: 'theme {% include "./sub/b" %}' }),
    tempFolder({ a: "base", "sub/b": "b" }),
  ]);
  expect(templates.render("a")).toBe("theme b");
});

test("a missing folder fails at once", () => {
  expect(() => new Templates(join(tempFolder(), "nope"))).toThrow("does not exist");
});

test("nothing outside the root is read", () => {
  const folder = tempFolder({ "root/sub/a": "inside", secret: "secret", "root-twin/a": "secret" });
  symlinkSync(join(folder, "secret"), join(folder, "root/link"));
  symlinkSync(folder, join(folder, "root/up"));
  symlinkSync("sub/a", join(folder, "root/alias"));
  const templates = new Templates(join(folder, "root"));
  for (const name of [
    "../secret",
    "../root-twin/a",
    "sub/../../secret",
    join(folder, "secret"),
    "link",
    "up/secret",
    "sub",
    "",
    "a\0",
  ]) {
    expect(() => templates.render(name), name).toThrow(TemplateNotFound);
    expect(() => templates.renderString("{% include name %}", { name }), name).toThrow(TemplateNotFound);
  }
  expect(templates.render("alias")).toBe("inside");
  expect(() => new Templates({}).render("constructor")).toThrow(TemplateNotFound);
});

test("a template over 256 KiB is refused, wherever it comes from", () => {
  const sources = { fits: "é".repeat(128 * 1024), big: `${"é".repeat(128 * 1024)}x` };
  for (const templates of [new Templates(sources), new Templates(tempFolder(sources))]) {
    expect(templates.render("fits")).toBe(sources.fits);
    expect(() => templates.render("big")).toThrow(TemplateSecurityError);
    expect(() => templates.renderString(sources.big)).toThrow("maxTemplateBytes");
  }
  expect(new Templates(sources, { maxTemplateBytes: 300_000 }).render("big")).toBe(sources.big);
});

test("a file is read once, unless reload is on", () => {
  const folder = tempFolder({ page: '{% extends "base" %}', base: "one" });
  const [fixed, live] = [new Templates(folder), new Templates(folder, { reload: true })];
  expect([fixed.render("page"), live.render("page")]).toEqual(["one", "one"]);
  writeFileSync(join(folder, "base"), "two");
  expect([fixed.render("page"), live.render("page")]).toEqual(["one", "two"]);
  rmSync(join(folder, "base"));
  expect(() => live.render("page")).toThrow(TemplateNotFound);
});

test("check compiles every template but dotfiles", () => {
  const { count, errors } = new Templates(tempFolder({ a: "{{ x }}", "sub/b": "{% if %}", ".DS_Store": "\0" })).check();
  expect(count).toBe(2);
  expect(errors).toMatchObject([{ template: "sub/b" }]);
});

describe("a file saved", () => {
  const source = "{% if true %}\ncafé\n{% endif %}\nend\n";
  const utf16 = Buffer.from(`\ufeff${source}`, "utf16le");
  const read = (a: string | Uint8Array) => new Templates(tempFolder({ a }), { trimBlocks: true }).render("a");

  test.each([
    ["with a BOM", `\ufeff${source}`],
    ["with CRLF", source.replaceAll("\n", "\r\n")],
    ["with CR", source.replaceAll("\n", "\r")],
    ["as UTF-16LE", utf16],
    ["as UTF-16BE", Buffer.from(utf16).swap16()],
  ])("%s renders as the clean one", (_, content) => expect(read(content)).toBe("café\nend"));

  test("in an encoding that it does not mark is refused", () => {
    expect(() => read(Buffer.from(source, "latin1"))).toThrow("not valid UTF-8 on line 2");
    expect(() => read(utf16.subarray(2))).toThrow("UTF-16");
  });
});

test.each([
  [{}, "<ul>\n  \n  x\n  \n</ul>"],
  [{ trimBlocks: true }, "<ul>\n    x\n  </ul>"],
  [{ lstripBlocks: true }, "<ul>\n\n  x\n\n</ul>"],
  [{ trimBlocks: true, lstripBlocks: true, keepTrailingNewline: true }, "<ul>\n  x\n</ul>\n"],
])("whitespace with %j", (options, output) => {
  expect(render("<ul>\n  {% if true %}\n  x\n  {% endif %}\n</ul>\n", {}, options)).toBe(output);
});
