import { expect, test } from "bun:test";

test.each(["flasgo-csrf", "csrf", "__Host-csrf"])("the manual's script finds a cookie named %s", async (name) => {
  const manual = await Bun.file(`${import.meta.dir}/../../docs/security.md`).text();
  const find = new Function("document", `return ${/const token = (.*)/.exec(manual)[1]}`);
  expect(find({ cookie: `other_csrf=1; ${name}=a.b; theme=dark` })).toBe("a.b");
});
