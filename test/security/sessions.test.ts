import { afterEach, describe, expect, setSystemTime, test } from "bun:test";
import * as fc from "fast-check";
import { flash, getFlashedMessages } from "flasgo-bun";
import { makeApp, SECRET } from "../support/app.ts";
import { altered, holds, textFrom } from "../support/fuzz.ts";

// Python Flasgo 0.5.1 signed this at SIGNED_AT. It pins the stored format.
const PYTHON_COOKIE = "eyJjYXJ0IjpbMSwyXSwidXNlciI6ImFkYSJ9.1790000000.qSSSoyFSmukm2T2yQpLqFIneXNpMH86wdfAzamk2odI";
const SIGNED_AT = 1_790_000_000;
const at = (seconds: number) => setSystemTime(new Date((SIGNED_AT + seconds) * 1000));
afterEach(() => setSystemTime());

function sessionApp(settings = {}) {
  const { app, logs } = makeApp({ settings });
  let action = (_req) => {};
  app.get("/", (req) => [action(req) ?? null]);
  const client = app.testClient();
  const run = async (next, cookie?: string) => {
    action = next;
    const response = await client.get(
      "/",
      cookie === undefined ? {} : { headers: { cookie: `flasgo-session=${cookie}` } },
    );
    return { response, value: (await response.json())[0], cookies: response.headers.getSetCookie() };
  };
  return {
    run,
    client,
    logs,
    userIn: async (cookie: string) => (await run((req) => req.session.get("user"), cookie)).value,
  };
}

test("the cookie is Python Flasgo's, in both directions", async () => {
  at(0);
  const { run, userIn } = sessionApp();
  expect(await userIn(PYTHON_COOKIE)).toBe("ada");
  const { cookies } = await run(({ session }) => [session.set("user", "ada"), session.set("cart", [1, 2])]);
  expect(cookies).toEqual([`flasgo-session=${PYTHON_COOKIE}; Path=/; Max-Age=604800; Secure; HttpOnly; SameSite=Lax`]);
});

test.each([
  [-301, null],
  [-300, "ada"],
  [-2, "ada"],
  [604_800, "ada"],
  [604_801, null],
])("%d s after signing, the user is %p", async (age, user) => {
  at(age);
  expect(await sessionApp().userIn(PYTHON_COOKIE)).toBe(user);
});

test("a rotated secret keeps sessions while it is a fallback, and signs nothing new", async () => {
  at(0);
  const SECRET_KEY = "n".repeat(32);
  expect(await sessionApp({ SECRET_KEY }).userIn(PYTHON_COOKIE)).toBeNull();
  const rotated = sessionApp({ SECRET_KEY, SECRET_KEY_FALLBACKS: [SECRET] });
  await rotated.run(({ session }) => session.set("n", 1), PYTHON_COOKIE);
  const fresh = rotated.client.cookies.get("flasgo-session");
  expect([await sessionApp({ SECRET_KEY }).userIn(fresh), await sessionApp().userIn(fresh)]).toEqual(["ada", null]);
});

test("no altered or invented cookie is accepted", () => {
  at(0);
  const { userIn } = sessionApp();
  const [payload, time, signature] = PYTHON_COOKIE.split(".");
  const forged = fc.oneof(altered(PYTHON_COOKIE), textFrom([payload, time, signature, ".", "%", ";"], 6));
  return holds(
    fc.asyncProperty(forged, async (cookie) => {
      fc.pre(cookie.split(";")[0].trim() !== PYTHON_COOKIE);
      expect(await userIn(cookie)).toBeNull();
    }),
    1000,
  );
});

test("the cookie is written only on a change, and reading adds Vary", async () => {
  const { run } = sessionApp();
  expect((await run(() => {})).response.headers.get("vary")).toBeNull();
  await run(({ session }) => session.set("cart", [1]));
  const read = await run(({ session }) => [session.set("cart", [1]), session.delete("none"), session.has("cart")]);
  expect([read.value, read.cookies, read.response.headers.get("vary")]).toEqual([[null, false, true], [], "Cookie"]);
  expect((await run(({ session }) => session.get("cart").push(2))).cookies).toHaveLength(1);
  const popped = await run(({ session }) => session.pop("cart"));
  expect([popped.value, popped.cookies]).toEqual([[1, 2], [expect.stringMatching(/^flasgo-session=; .*Max-Age=0/)]]);
});

test("keys are only data, and any text survives", async () => {
  const { run } = sessionApp();
  await run(({ session }) => session.set("__proto__", { admin: "日本\0😀" }));
  const { value } = await run(({ session }) => [
    session.get("__proto__"),
    session.has("admin"),
    session.has("constructor"),
  ]);
  expect(value).toEqual([{ admin: "日本\0😀" }, false, false]);
});

test("a value too large for a cookie is a loud error, and the login holds", async () => {
  const { run, logs } = sessionApp();
  await run(({ session }) => [session.set("user", "ada"), session.set("list", [])]);
  for (const overfill of [
    ({ session }) => session.set("big", "x".repeat(5000)),
    ({ session }) => session.get("list").push("x".repeat(5000)),
  ]) {
    const { response, cookies } = await run(overfill);
    expect([response.status, cookies]).toEqual([500, []]);
    expect(logs.at(-1).err.message).toMatch(/would be 6\d{3} bytes.*4096/);
  }
  expect((await run(({ session }) => session.get("user"))).value).toBe("ada");
});

test("the cookie's attributes follow the settings, and DEBUG over HTTP drops Secure", async () => {
  const attributes = async (settings) =>
    (await sessionApp(settings).run(({ session }) => session.set("a", 1))).cookies[0].replace(/=[^;]*/, "");
  expect(await attributes({ DEBUG: true })).toBe("flasgo-session; Path=/; Max-Age=604800; HttpOnly; SameSite=Lax");
  expect(
    await attributes({
      DEBUG: true,
      SESSION_COOKIE_NAME: "__Host-s",
      SESSION_COOKIE_MAX_AGE: 5,
      SESSION_COOKIE_HTTP_ONLY: false,
      SESSION_COOKIE_SAME_SITE: "Strict",
    }),
  ).toBe("__Host-s; Path=/; Max-Age=5; Secure; SameSite=Strict");
});

describe("flash messages", () => {
  test("show once, on the next page", async () => {
    const { run } = sessionApp();
    await run(() => [flash("Saved"), flash("<b>", "error")]);
    const messages = [
      { category: "message", message: "Saved" },
      { category: "error", message: "<b>" },
    ];
    expect((await run(() => [getFlashedMessages(), getFlashedMessages()])).value).toEqual([messages, messages]);
    expect((await run(getFlashedMessages)).value).toEqual([]);
  });

  test("cannot overflow the cookie, however long or many", async () => {
    const { run } = sessionApp();
    for (let count = 0; count < 30; count++)
      expect((await run(() => flash(`${count} ${"😀".repeat(count * 300)}`))).response.status).toBe(200);
    expect((await run(getFlashedMessages)).value.at(-1).message).toMatch(/^29 😀+…$/u);
  });
});
