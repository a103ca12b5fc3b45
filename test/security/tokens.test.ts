import { afterEach, expect, setSystemTime, test } from "bun:test";
import * as fc from "fast-check";
import { makeApp, SECRET } from "../support/app.ts";
import { altered, holds } from "../support/fuzz.ts";
import { accountsApp, loggedIn, visit, whoIs } from "./support/accounts.ts";

// This pins the format. Python's hmac made it, from the manual's description.
const TOKEN = "eyJpZCI6N30.1790000000.1eqftjhC1XrIfLhirIU-HXyMAehSJ9yQ1elXV7ngKPU";
const at = (seconds: number) => setSystemTime(new Date((1_790_000_000 + seconds) * 1000));
const signerWith = (settings = {}) => makeApp({ settings }).app.signer("reset", { maxAge: "1 hour" });
afterEach(() => setSystemTime());

test("a token has the documented format, and lasts for maxAge", () => {
  at(0);
  const signer = signerWith();
  expect(signer.sign({ id: 7 })).toBe(TOKEN);
  const dataAt = (seconds: number) => at(seconds) ?? signer.verify(TOKEN);
  expect([-301, -300, 3600, 3601].map(dataAt)).toEqual([null, { id: 7 }, { id: 7 }, null]);
  at(1e9);
  expect(makeApp().app.signer("reset").verify(TOKEN)).toEqual({ id: 7 });
});

test("any JSON comes back, through a token that needs no escaping", () => {
  const signer = signerWith();
  return holds(
    fc.property(fc.jsonValue({ stringUnit: "binary" }), (data) => {
      fc.pre(data !== null);
      const token = signer.sign(data);
      expect([encodeURIComponent(token), JSON.stringify(signer.verify(token))]).toEqual([token, JSON.stringify(data)]);
    }),
  );
});

test("an altered or missing token gives null", () => {
  at(0);
  const signer = signerWith();
  for (const token of [null, undefined, "", "..", 7, [TOKEN]]) expect(signer.verify(token)).toBeNull();
  return holds(fc.property(altered(TOKEN), (token) => signer.verify(token) === null));
});

test("a rotated key verifies while it is a fallback, and signs nothing new", () => {
  at(0);
  const SECRET_KEY = "n".repeat(32);
  const rotated = signerWith({ SECRET_KEY, SECRET_KEY_FALLBACKS: [SECRET] });
  expect([rotated.verify(TOKEN), signerWith({ SECRET_KEY }).verify(TOKEN)]).toEqual([{ id: 7 }, null]);
  expect([signerWith({ SECRET_KEY }).verify(rotated.sign(1)), signerWith().verify(rotated.sign(1))]).toEqual([1, null]);
});

test("a token is no good for another purpose, nor as a session or CSRF token, nor they as one", async () => {
  const { app } = accountsApp();
  const purposes = ["reset", "Reset", "reset ", 'reset"', "reset:", "session", "csrf", "\ud800", "\ud801"];
  for (const purpose of purposes) {
    const token = app.signer(purpose).sign({ _user_id: "admin" });
    expect(purposes.filter((other) => app.signer(other).verify(token) !== null)).toEqual([purpose]);
    expect(await whoIs(app, token)).toBe("nobody -");
    const headers = { origin: "http://localhost", cookie: `flasgo-csrf=${token}`, "x-csrf-token": token };
    expect((await visit(app, "/save", [], { method: "POST", headers })).status).toBe(403);
  }
  expect(app.signer("session").verify(await loggedIn(app, "ada"))).toBeNull();
});

test("mistakes are errors", () => {
  const { app } = makeApp();
  expect(() => app.signer("")).toThrow("needs a purpose");
  expect(() => app.signer("a", { maxage: 5 })).toThrow('"maxAge"');
  for (const maxAge of [0, "soon", undefined]) expect(() => app.signer("a", { maxAge })).toThrow("not a duration");
  for (const data of [null, undefined, Number.NaN, new Map(), Promise.resolve(1)]) {
    expect(() => app.signer("a").sign(data)).toThrow("holds JSON");
  }
});
