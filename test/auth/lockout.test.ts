import { describe, expect, onTestFinished, spyOn, test } from "bun:test";
import { join } from "node:path";
import { abort, bearerTokenBackend, HttpError, jwtBackend, redirect, signJwt, verifyJwt } from "flasgo-bun";
import { makeApp, SECRET, serve } from "../support/app.ts";
import { eventually, tempFolder } from "../support/tools.ts";

/** Stops the counters' clock until the test ends, and gives a function that moves it on. */
function stopClock() {
  let now = performance.now();
  const clock = spyOn(performance, "now").mockImplementation(() => now);
  onTestFinished(() => clock.mockRestore());
  return (ms) => (now += ms);
}

const ADA = { id: "ada" };
const basic = (password) => `Basic ${btoa(`ada:${password}`)}`;
const byPassword = (req) => req.headers.get("authorization") === basic("right") && ADA;
const byToken = bearerTokenBackend((token) => token === "right" && ADA);

/** An app that allows three failures. */
function guarded(backend, settings = {}) {
  const { app, logs } = makeApp({ settings: { SECURITY_FAILURE_RATE_LIMIT: 3, ...settings } });
  app.registerAuthBackend("default", backend);
  app.get("/", { authorize: true }, () => "ok");
  app.get("/public", () => "ok");
  const send = async (authorization, { path = "/", address = "203.0.113.9", headers, signal } = {}) =>
    app.fetch(new Request(`http://localhost${path}`, { headers: { authorization, ...headers }, signal }), {
      requestIP: () => address && { address },
    });
  const statuses = async (values, options = {}) => {
    const found = [];
    for (const value of values) found.push((await send(value, options)).status);
    return found;
  };
  return { app, logs, send, statuses };
}

describe("a plain function's credentials", () => {
  test.each([
    ["Basic", basic],
    ["another scheme", (secret) => `Token ${secret}`],
    ["no scheme", (secret) => secret],
  ])("are locked out after different wrong ones, in %s", async (_, header) => {
    const { statuses } = guarded((req) => req.headers.get("authorization") === header("right") && ADA);
    const tried = ["right", "a", "a", "b", "a", "c", "d", "right"].map(header);
    expect(await statuses(tried)).toEqual([200, 401, 401, 401, 401, 401, 429, 429]);
    expect(await statuses([header("right")], { address: "203.0.113.10" })).toEqual([200]);
  });

  test("gain nothing in parallel", async () => {
    let calls = 0;
    const { send } = guarded(async (req) => ++calls && byPassword(req));
    await Promise.all(Array.from({ length: 20 }, (_, index) => send(basic(index))));
    expect(calls).toBe(3);
  });

  test("do not include a proxy's own login, however often and fast it comes", async () => {
    const { send, statuses, logs } = guarded(async (req) => req.headers.get("x-user") && ADA);
    const asAda = { headers: { "x-user": "ada" } };
    await Promise.all(Array.from({ length: 20 }, () => send(basic("proxy"), { path: "/public" })));
    expect(logs).toEqual([]);
    const tickets = ["a", "b", "c", "d"].map((ticket) => `Negotiate ${ticket}`);
    expect(await statuses([basic("proxy"), ...tickets])).toEqual(Array(5).fill(401));
    expect(await statuses(["Bearer a", "Bearer b", "Bearer c"])).toEqual([401, 401, 429]);
    expect(await statuses([basic("proxy")], asAda)).toEqual([200]);
  });

  test("are counted beside error handlers, hooks, middleware, mounts and sockets", async () => {
    const { app, statuses } = guarded(byPassword);
    app.errorHandler(401, () => redirect("/login", 302));
    app.use((_req, next) => next());
    app.afterRequest((_req, response) => (response.status === 302 ? new Response("Log in") : response));
    app.mount("/mounted", () => new Response("ok"), { authorize: true });
    app.ws("/socket", { authorize: true }, {});
    for (const path of ["/", "/mounted/a", "/socket"]) expect(await statuses([basic(path)], { path })).toEqual([200]);
    expect(await statuses([basic("right")], { path: "/mounted/a" })).toEqual([429]);
  });
});

describe("a token with a good signature", () => {
  const jwt = { key: SECRET, audience: "shop" };
  const bearer = async (claims, options = {}) =>
    `Bearer ${await signJwt(claims, { ...jwt, expiresInSeconds: 600, ...options })}`;
  const expired = () => bearer({ sub: "ada" }, { expiresInSeconds: -600 });

  test.each([
    ["has expired", expired],
    ["not in force yet", () => bearer({ sub: "ada", nbf: Date.now() })],
    ["another audience", () => bearer({ sub: "ada" }, { audience: "bank" })],
    ["names no user", () => bearer({})],
  ])("is no guess when the log says %p", async (reason, make) => {
    const { send, statuses, logs } = guarded(jwtBackend(jwt));
    const unfit = await make();
    expect(await statuses([...Array(5).fill(unfit), await bearer({ sub: "ada" })])).toEqual([
      ...Array(5).fill(401),
      200,
    ]);
    expect((await send(unfit)).headers.get("www-authenticate")).toBe('Bearer error="invalid_token"');
    expect(logs[0].reason).toContain(reason);
  });

  test("is none through verifyJwt, if it is the one in the header", async () => {
    const userOf = async (token) => (await verifyJwt(token, jwt)) && ADA;
    const unfit = await expired();
    const { send, statuses } = guarded(bearerTokenBackend(userOf));
    expect(await statuses(Array(5).fill(unfit))).toEqual(Array(5).fill(401));
    expect((await send(unfit)).headers.get("www-authenticate")).toBe('Bearer error="invalid_token"');
    expect(await statuses(["a", "b", "c", "d"].map((end) => unfit + end))).toEqual([401, 401, 401, 429]);

    const withLink = bearerTokenBackend(
      async (token, req) => (await userOf(req.query.get("link"))) ?? token === "right",
    );
    const guesses = ["a", "b", "c", "d"].map((guess) => `Bearer ${guess}`);
    expect(await guarded(withLink).statuses(guesses, { path: `/?link=${unfit.slice(7)}` })).toEqual([
      401, 401, 401, 429,
    ]);
  });

  test("is none through a wrapper either, and covers for no second credential", async () => {
    const inner = jwtBackend(jwt);
    const authenticate = async (req) => (await inner.authenticate(req)) ?? null;
    const tokens = Array(4).fill(await expired());
    expect(await guarded(authenticate).statuses(tokens)).toEqual([401, 401, 401, 401]);
    expect(await guarded(authenticate).statuses(tokens, { headers: { "x-api-key": "a" } })).toEqual([
      401, 401, 401, 429,
    ]);
    expect(await guarded({ authenticate, hasCredentials: () => true }).statuses(tokens)).toEqual([401, 401, 401, 429]);
  });
});

describe("clients that share an address", () => {
  test("on a Unix socket are not locked out, and the log names the setting", async () => {
    const { app, logs } = guarded(byToken);
    const unix = join(tempFolder(), "app.sock");
    const server = Bun.serve({ unix, fetch: app.fetch });
    onTestFinished(() => server.stop(true));
    const found = [];
    for (const token of ["a", "b", "c", "d", "e", "right"]) {
      found.push((await fetch("http://localhost/", { unix, headers: { authorization: `Bearer ${token}` } })).status);
    }
    expect(found).toEqual([401, 401, 401, 401, 401, 200]);
    expect(logs[0].advice).toContain("TRUSTED_PROXIES");
  });

  test("take turns once their allowance is spent, but for those who have proved their token", async () => {
    const advance = stopClock();
    const tried = [];
    const { send, statuses } = guarded(bearerTokenBackend((token) => tried.push(token) && /^right/.test(token) && ADA));
    const nobody = { address: null };
    await statuses(["Bearer right", "Bearer a", "Bearer b", "Bearer c", "Bearer d"], nobody);
    const waiting = ["e", "right2", "f"].map((token) => send(`Bearer ${token}`, nobody));
    expect(await statuses(["Bearer right"], nobody)).toEqual([200]);
    expect(tried.slice(5)).toEqual(["right"]);

    advance(250);
    expect((await waiting[0]).status).toBe(401);
    expect(tried.slice(6)).toEqual(["e"]);
    advance(250);
    expect((await Promise.all(waiting)).map(({ status }) => status)).toEqual([401, 200, 401]);
  });

  test.each([
    [[], true],
    [["203.0.113.9"], false],
  ])("behind a proxy, with TRUSTED_PROXIES %j, get the advice: %p", async (TRUSTED_PROXIES, isAdvised) => {
    const { send, logs } = guarded(byToken, { TRUSTED_PROXIES });
    await send("Bearer a", { headers: { "x-forwarded-for": "198.51.100.1" } });
    expect(logs.map(({ advice = "" }) => advice.includes("TRUSTED_PROXIES"))).toEqual([isAdvised]);
  });
});

describe("backend calls that do not settle", () => {
  function stalling() {
    const stalled = [];
    const validate = (token) =>
      token === "stall" ? new Promise((settle) => stalled.push(settle)) : token === "right" && ADA;
    return { stalled, ...guarded(bearerTokenBackend(validate)) };
  }

  test("are released when their clients leave", async () => {
    const { app, stalled } = stalling();
    const url = `http://127.0.0.1:${(await serve(app)).port}`;
    const leaving = new AbortController();
    const get = (token, signal) => fetch(url, { headers: { authorization: `Bearer ${token}` }, signal });
    for (let count = 0; count < 3; count++) get("stall", leaving.signal).catch(() => {});
    await eventually(() => stalled.length === 3);
    const honest = get("right");
    leaving.abort();
    expect((await honest).status).toBe(200);
    for (const settle of stalled) settle(null);
  });

  test("keep nobody in line who has left, or who has waited for a whole window", async () => {
    const advance = stopClock();
    const { send, stalled } = stalling();
    for (let count = 0; count < 3; count++) send("Bearer stall");
    const leaving = new AbortController();
    const [left, patient] = [send("Bearer stall", { signal: leaving.signal }), send("Bearer stall")];
    leaving.abort();
    expect((await left).status).toBe(499);
    advance(61_000);
    expect([(await patient).status, (await send("Bearer right")).status, stalled.length]).toEqual([429, 200, 3]);
  });

  test("buy no guesses for a client that hangs up on them", async () => {
    const { send, stalled } = stalling();
    const sent = Array.from({ length: 3 }, () => send("Bearer stall", { signal: AbortSignal.abort() }));
    const leaving = new AbortController();
    const extra = send("Bearer stall", { signal: leaving.signal });
    await eventually(() => stalled.length === 4);
    leaving.abort();
    // These find a place only once the extra attempt has lost its own.
    sent.push(...Array.from({ length: 3 }, () => send("Bearer stall")));
    await eventually(() => stalled.length === 7);
    for (const settle of stalled.toSpliced(3, 1)) settle(null);
    await Promise.all(sent);
    stalled[3](ADA);
    expect((await extra).status).toBe(429);
  });
});

test("a backend or permission that throws fills no log, even with security events off", async () => {
  const settings = { LOG_SECURITY_EVENTS: false };
  const backend = bearerTokenBackend((token) => (token === "right" ? ADA : JSON.parse(token)));
  const { app, statuses, logs } = guarded(backend, settings);
  app.get("/checked", { authorize: { require: [() => JSON.parse("")] } }, () => "");
  expect(await statuses(Array(10).fill("Bearer {"))).toEqual(Array(10).fill(401));
  await statuses(Array(10).fill("Bearer right"), { path: "/checked" });
  expect(logs.map(({ message }) => message)).toEqual([
    ...Array(3).fill('the auth backend "default" failed'),
    ...Array(3).fill("a permission failed"),
  ]);
});

test.each([
  ["thrown", () => abort(503)],
  ["rejected", () => Promise.reject(new HttpError(503))],
])("a 503 that is %s reports an outage, and is no guess", async (_, backend) => {
  expect(await guarded(backend).statuses(Array(5).fill("Bearer a"))).toEqual(Array(5).fill(503));
});
