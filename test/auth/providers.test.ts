import { describe, expect, onTestFinished, test } from "bun:test";
import { generateKeyPairSync } from "node:crypto";
import { jwtBackend, signJwt, verifyJwt } from "flasgo-bun";
import * as jose from "jose";
import { makeApp, SECRET } from "../support/app.ts";
import { eventually } from "../support/tools.ts";

const MINUTE = 60_000;

async function keyPair(kid, alg = "ES256") {
  const { privateKey, publicKey } = await jose.generateKeyPair(alg, { extractable: true });
  const sign = (header = {}) =>
    new jose.SignJWT({ sub: "ada" })
      .setProtectedHeader({ alg, kid, ...header })
      .setExpirationTime("1y")
      .sign(privateKey);
  return { jwk: { ...(await jose.exportJWK(publicKey)), kid }, privateKey, publicKey, sign };
}
const [one, two, rsa, ed] = [
  await keyPair("1"),
  await keyPair("2"),
  await keyPair("r", "RS256"),
  await keyPair("e", "Ed25519"),
];

function appFor(options) {
  const { app, logs } = makeApp();
  app.registerAuthBackend("default", jwtBackend(options));
  app.get("/", { authorize: true }, (req) => req.user.id);
  const get = (authorization) => app.testClient().get("/", { headers: { authorization } });
  return { app, logs, get, status: async (token) => (await get(`Bearer ${await token}`)).status };
}

/** A provider on loopback, and an app that trusts it. Tests change `keys`, `answer` and `now`. */
function provider(keys, options = {}) {
  const state = { keys, fetches: 0, now: Date.now(), answer: () => Response.json({ keys: state.keys }) };
  const server = Bun.serve({ hostname: "127.0.0.1", port: 0, fetch: (req) => ++state.fetches && state.answer(req) });
  onTestFinished(() => server.stop(true));
  const jwksUrl = `${server.url}${crypto.randomUUID()}`;
  return Object.assign(state, { jwksUrl }, appFor({ jwksUrl, now: () => state.now, ...options }));
}

describe("jwksUrl", () => {
  test("is fetched once for many tokens, of each key's own algorithm", async () => {
    const idp = provider([one.jwk, rsa.jwk, ed.jwk]);
    const tokens = [one.sign(), rsa.sign(), ed.sign(), ed.sign({ alg: "EdDSA" }), one.sign({ kid: undefined })];
    expect(await Promise.all(tokens.map(idp.status))).toEqual(Array(5).fill(200));
    expect([await idp.status(two.sign({ kid: "1" })), idp.fetches]).toEqual([401, 1]);
  });

  test("takes only `algorithm`, where that is given", async () => {
    const idp = provider([one.jwk, rsa.jwk], { algorithm: "RS256" });
    expect([await idp.status(one.sign()), await idp.status(rsa.sign())]).toEqual([401, 200]);
  });

  test("finds a new key at once, and drops a withdrawn one within ten minutes", async () => {
    const idp = provider([one.jwk]);
    await idp.status(one.sign());
    idp.keys = [one.jwk, two.jwk];
    expect(await idp.status(two.sign())).toBe(200);
    idp.keys = [two.jwk];
    expect(await idp.status(one.sign())).toBe(200);
    idp.now += 10 * MINUTE;
    expect([await idp.status(one.sign()), await idp.status(two.sign()), idp.fetches]).toEqual([401, 200, 3]);
  });

  test("is not fetched for each made-up kid", async () => {
    const idp = provider([one.jwk]);
    for (let kid = 0; kid < 20; kid++) expect(await idp.status(two.sign({ kid: `x${kid}` }))).toBe(401);
    expect(idp.fetches).toBe(2);
    idp.now += 10_000;
    idp.keys = [two.jwk];
    expect([await idp.status(two.sign()), idp.fetches]).toEqual([200, 3]);
  });

  test("skips keys that are for encryption, weak, secret or malformed", async () => {
    const weak = generateKeyPairSync("rsa", { modulusLength: 1024 }).publicKey.export({ format: "jwk" });
    const secret = { kty: "oct", k: Buffer.from(SECRET).toString("base64url") };
    const encrypting = [{ use: "enc" }, { alg: "RSA-OAEP" }, { key_ops: ["encrypt"] }].map((use) => ({
      ...rsa.jwk,
      ...use,
    }));
    const idp = provider([null, "text", { kty: "EC" }, weak, secret, ...encrypting, one.jwk]);
    const bySecret = signJwt({ sub: "ada" }, { key: SECRET, expiresInSeconds: 60 });
    expect([await idp.status(rsa.sign()), await idp.status(bySecret), await idp.status(one.sign())]).toEqual([
      401, 401, 200,
    ]);
  });

  test.each([
    ["an error", () => new Response("", { status: 500 })],
    ["a page", () => new Response("<html>")],
    ["other JSON", () => Response.json({ issuer: "a" })],
    ["a redirect", (req) => (req.url.endsWith("?b") ? Response.json({ keys: [] }) : Response.redirect(`${req.url}?b`))],
    ["too much", () => Response.json({ keys: [], padding: "x".repeat(2 ** 20) })],
  ])("keeps the last good keys for a day while the provider answers %s", async (_, broken) => {
    const idp = provider([one.jwk]);
    await idp.status(one.sign());
    const working = idp.answer;
    idp.answer = broken;
    idp.now += 11 * MINUTE;
    const known = [await idp.status(one.sign()), await idp.status(one.sign())];
    expect([...known, await idp.status(two.sign()), idp.fetches]).toEqual([200, 200, 503, 2]);
    expect(idp.logs.filter(({ level }) => level === "error").map(({ err }) => err.message)).toEqual([
      expect.stringContaining(idp.jwksUrl),
    ]);
    idp.now += 24 * 60 * MINUTE;
    expect(await idp.status(one.sign())).toBe(503);
    idp.answer = working;
    idp.now += 10_000;
    expect(await idp.status(one.sign())).toBe(200);
  });

  test("makes nobody with a known key wait for another try during an outage", async () => {
    const idp = provider([one.jwk]);
    await idp.status(one.sign());
    idp.answer = () => new Response("", { status: 500 });
    idp.now += 11 * MINUTE;
    await idp.status(one.sign());
    const held = Promise.withResolvers();
    idp.answer = () => held.promise;
    idp.now += MINUTE;
    expect(await idp.status(one.sign())).toBe(200);
    await eventually(() => idp.fetches === 3);
    held.resolve(Response.json({ keys: [two.jwk] }));
    expect(await idp.status(two.sign())).toBe(200);
  });

  test("gives up on a provider that never answers, and blames no client", async () => {
    const idp = provider([one.jwk]);
    idp.answer = (req) => new Promise((end) => req.signal.addEventListener("abort", () => end(new Response())));
    const token = await one.sign();
    const statuses = await Promise.all(Array.from({ length: 60 }, () => idp.status(token)));
    expect([statuses, idp.fetches]).toEqual([Array(60).fill(503), 1]);
  }, 30_000);

  test.each([
    [{ jwksUrl: "http://id.example/keys" }, "must be an https: URL"],
    [{ jwksUrl: "http://127.0.0.1.example/keys" }, "must be an https: URL"],
    [{ jwksUrl: undefined }, "environment variable"],
    [{ jwksUrl: "https://id.example/keys", key: SECRET }, "both key and jwksUrl"],
    [{ jwksUrl: "https://id.example/keys", algorithm: "HS256" }, "gives public keys"],
    [{ key: SECRET, type: undefined }, "type of jwtBackend"],
    [{ key: SECRET, scheme: "two words" }, "scheme of jwtBackend"],
    [{ key: SECRET, scheme: "Basic" }, "scheme of jwtBackend"],
  ])("%j fails at start-up", (options, problem) => {
    expect(() => jwtBackend(options)).toThrow(problem);
  });
});

test("verifyJwt gives the claims or null, and keeps a provider's keys between calls", async () => {
  const options = { key: SECRET, audience: "reset" };
  const token = await signJwt({ email: "a@b.example" }, { ...options, expiresInSeconds: 60 });
  expect(await verifyJwt(token, options)).toMatchObject({ email: "a@b.example", aud: "reset" });
  for (const other of [{ audience: "api" }, { key: `${SECRET}!` }, { now: () => Date.now() + 10 * MINUTE }]) {
    expect(await verifyJwt(token, { ...options, ...other })).toBeNull();
  }
  expect([await verifyJwt(null, options), await verifyJwt("junk", options)]).toEqual([null, null]);
  await expect(verifyJwt(token, { key: "short" })).rejects.toThrow("at least 32 bytes");

  const idp = provider([one.jwk]);
  const subject = async () => (await verifyJwt(await one.sign(), { jwksUrl: idp.jwksUrl })).sub;
  expect([await subject(), await subject(), idp.fetches]).toEqual(["ada", "ada", 1]);
});

test("verifyJwt logs an outage that the last good keys hide", async () => {
  const idp = provider([one.jwk]);
  const options = { jwksUrl: idp.jwksUrl, now: () => idp.now };
  const { app, logs } = makeApp();
  app.get("/", async () => (await verifyJwt(await one.sign(), options)).sub);
  expect(await (await app.testClient().get("/")).text()).toBe("ada");
  idp.answer = () => new Response(null, { status: 500 });
  idp.now += 11 * MINUTE;
  expect(await (await app.testClient().get("/")).text()).toBe("ada");
  expect(logs.map(({ message }) => message)).toEqual(["the key set is not usable"]);
});

test("`scheme` replaces Bearer, in the challenge and the document too", async () => {
  const { app, get } = appFor({ key: SECRET, scheme: "Token" });
  const token = await signJwt({ sub: "ada" }, { key: SECRET, expiresInSeconds: 60 });
  const refused = await get(`Bearer ${token}`);
  expect([refused.status, refused.headers.get("www-authenticate")]).toEqual([401, "Token"]);
  expect((await get(`token ${token}`)).status).toBe(200);
  expect(app.openapiSpec().components.securitySchemes.default).toMatchObject({ name: "Authorization" });
});

test("`type` requires that typ, in any of its spellings", async () => {
  const { status } = appFor({ algorithm: "ES256", key: one.publicKey, type: "at+jwt" });
  const types = ["at+jwt", "application/AT+JWT", "JWT", undefined];
  expect(await Promise.all(types.map((typ) => status(one.sign({ typ }))))).toEqual([200, 200, 401, 401]);
  const own = signJwt(
    { sub: "ada" },
    { algorithm: "ES256", key: one.privateKey, type: "at+jwt", expiresInSeconds: 60 },
  );
  expect(await status(own)).toBe(200);
});

test.each(["Ed25519", "EdDSA"])("%s signs under its own name, and verifies under both", async (algorithm) => {
  const token = await signJwt({ sub: "ada" }, { algorithm, key: ed.privateKey, expiresInSeconds: 60 });
  expect((await jose.jwtVerify(token, ed.publicKey)).protectedHeader.alg).toBe(algorithm);
  const { status } = appFor({ algorithm, key: { ...ed.jwk, alg: "EdDSA" } });
  expect([await status(ed.sign()), await status(ed.sign({ alg: "EdDSA" }))]).toEqual([200, 200]);
});
