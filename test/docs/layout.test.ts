import { expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import manifest from "../../package.json";
import { CHECKOUT } from "../support/process.ts";

/** As docs/code-map.md gives it: a folder imports only from those after it. */
const LAYERS = [
  "cli",
  "app",
  "testing",
  "realtime",
  "openapi",
  "auth",
  "security",
  "ratelimit",
  "templates",
  "static",
  "routing",
  "observe",
  "http",
  "support",
];

const SOURCE = join(CHECKOUT, "src");
const imports = [...new Bun.Glob("*/**/*.ts").scanSync(SOURCE)]
  .filter((file) => file !== "cli/starter.ts")
  .flatMap((file) =>
    [
      ...readFileSync(join(SOURCE, file), "utf8").matchAll(
        /^(?!\s*(?:\/?\*|\/\/)).*?(?:\bfrom |\brequire\(|\bimport\()"([\w./:@-]+)"/gm,
      ),
    ].map(([, target]) => ({ file, target })),
  );

test("imports point one way", () => {
  const layerOf = (path: string) => LAYERS.indexOf(path.split("/")[0]);
  const inner = imports.filter(({ target }) => target.startsWith(".") && !target.endsWith("package.json"));
  expect(inner.length).toBeGreaterThan(300);
  expect(
    inner.filter(({ file, target }) => layerOf(file) === -1 || layerOf(join(dirname(file), target)) < layerOf(file)),
  ).toEqual([]);
});

test("no third-party code is used at run time", () => {
  expect(imports.filter(({ target }) => !/^(\.|node:|bun:|bun$)/.test(target))).toEqual([]);
  expect(Object.keys(manifest).filter((key) => /dependencies$/i.test(key))).toEqual(["devDependencies"]);
});
