import { expect, test } from "bun:test";
import { deleteCookie, setCookie } from "flasgo-bun";
import { makeApp } from "../support/app.ts";

async function outcomeOf(work: () => void, url = "http://www.example.com/") {
  const { app, logs } = makeApp({ settings: { ALLOWED_HOSTS: ["*"], DEBUG: true } });
  app.get("/", work);
  const { headers } = await app.fetch(new Request(url));
  return { lines: headers.getSetCookie(), logs };
}

test.each([
  ["__Host-a", { path: "/x" }, 'needs the path "/"'],
  ["__Host-a", { path: "" }, 'needs the path "/"'],
  ["__HOST-a", { domain: "example.com" }, "no domain"],
  ["__Http-a", { httpOnly: false }, "needs httpOnly"],
  ["__Host-Http-a", { httpOnly: false }, "needs httpOnly"],
  ["a", { path: `/${"x".repeat(1024)}` }, "over 1024 bytes"],
])("browsers would drop %s with %j, so setting it is an error", async (name, options, message) => {
  const { lines, logs } = await outcomeOf(() => setCookie(name, "1", options));
  expect(lines.filter((line) => line.startsWith(`${name}=`))).toEqual([]);
  expect(logs[0].err.message).toContain(message);
});

test.each([
  () => deleteCookie("__Host-a", { path: "/x", domain: "example.com" }),
  () => setCookie("__Host-a", "", { path: "/x", expires: new Date(0) }),
])("removing a __Host- cookie reaches the one place where it can be", async (work) => {
  const { lines, logs } = await outcomeOf(work);
  expect([lines, logs]).toEqual([[expect.stringMatching(/^__Host-a=; Path=\/; (Max-Age=0|Expires=.*1970)/)], []]);
});

test.each([
  ["__Host-a", { secure: false }, "Path=/; Secure; HttpOnly"],
  ["__Secure-a", { path: "/x" }, "Path=/x; Secure"],
  ["__Http-a", {}, "Secure; HttpOnly"],
  ["a", { partitioned: true }, "Secure"],
  ["a", { maxAge: 1.5 }, "Max-Age=2;"],
  ["a", { maxAge: Infinity }, "Max-Age=9007199254740991;"],
])("%s with %j is sent as browsers keep it", async (name, options, attributes) => {
  expect((await outcomeOf(() => setCookie(name, "1", options))).lines).toEqual([expect.stringContaining(attributes)]);
});

test.each([
  ["example.com", 0],
  [".example.com", 0],
  ["www.example.com", 0],
  ["api.example.com", 1],
  ["ample.com", 1],
  ["com", 1],
])("the domain %s, which a proxy may make right, is sent, with %d warnings", async (domain, count) => {
  const { lines, logs } = await outcomeOf(() => void ["a", "b"].map((name) => setCookie(name, "1", { domain })));
  expect([lines.length, logs.length]).toEqual([2, count]);
});

test("a partitioned cookie and its plain namesake are two cookies", async () => {
  const { lines } = await outcomeOf(() => void [deleteCookie("a"), setCookie("a", "1", { partitioned: true })]);
  expect(lines).toHaveLength(2);
});
