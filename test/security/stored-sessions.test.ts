import { afterEach, describe, expect, setSystemTime, test } from "bun:test";
import { flash, login, logout, render, sse } from "flasgo-bun";
import { makeApp, serve } from "../support/app.ts";
import { tempFolder } from "../support/tools.ts";
import { connectSocket } from "../support/websocket.ts";
import { accountsApp, loggedIn, MapStore, visit, whoIs } from "./support/accounts.ts";

afterEach(() => setSystemTime());

function storedApp(options = {}) {
  const store = new MapStore();
  return { store, ...accountsApp({ sessionStore: store, ...options }) };
}

/** Adds a route that waits, with the session open, until the test lets it do `work`. */
function pausing(app, work: (req) => unknown) {
  const [arrived, released] = [Promise.withResolvers(), Promise.withResolvers()];
  app.get("/slow", async (req) => {
    arrived.resolve();
    await released.promise;
    work(req);
  });
  return async (cookie: string, meanwhile: () => unknown) => {
    const slow = visit(app, "/slow", cookie);
    await arrived.promise;
    await meanwhile();
    released.resolve();
    return slow;
  };
}

test("the cookie is a random id, and the store has only its hash", async () => {
  const { app, store } = storedApp();
  const { cookie, lines } = await visit(app, "/login/ada");
  expect(lines).toEqual([`flasgo-session=${cookie}; Path=/; Max-Age=604800; Secure; HttpOnly; SameSite=Lax`]);
  expect(cookie).toMatch(/^[\w-]{43}$/);
  expect(JSON.stringify([...store.rows])).not.toContain(cookie);
  expect(await whoIs(app, [...store.rows.keys()])).toBe("nobody -");
});

test("the id changes at login and when the session is cleared, and one that the client chose is never used", async () => {
  const { app, store } = storedApp();
  app.get("/afresh", (req) => [req.session.clear(), req.session.set("value", "new")]);
  const chosen = "A".repeat(43);
  const { cookie: anonymous } = await visit(app, "/set/tea", chosen);
  const { cookie: ada } = await visit(app, "/login/ada", anonymous);
  expect([await whoIs(app, chosen), await whoIs(app, anonymous), await whoIs(app, ada)]).toEqual([
    "nobody -",
    "nobody -",
    "ada tea",
  ]);
  const { cookie: cleared } = await visit(app, "/afresh", ada);
  expect([await whoIs(app, ada), await whoIs(app, cleared), store.rows.size]).toEqual(["nobody -", "nobody new", 1]);
});

test("a visitor who stores nothing costs no row, and a request that changes nothing costs one read", async () => {
  const { app, store } = storedApp();
  for (const path of ["/me", "/page", "/flashes", "/logout", "/missing"]) await visit(app, path, "junk");
  expect(store.calls).toEqual([]);
  const cookie = await loggedIn(app, "ada");
  await visit(app, "/set/tea", cookie);
  store.calls.length = 0;
  for (const path of ["/me", "/page", "/set/tea"]) expect((await visit(app, path, cookie)).lines).toEqual([]);
  expect(store.calls).toEqual(["load", "load", "load"]);
  expect([(await visit(app, "/logout", cookie)).cookie, store.rows.size]).toEqual(["", 0]);
  await visit(app, "/flashes", (await visit(app, "/flash")).cookie);
  expect(store.rows.size).toBe(0);
});

test("a page's files cost no read, and the error page of a missing one knows the session", async () => {
  const { app, store } = storedApp({ staticFolder: tempFolder({ "a.css": "", "a.html": "<p>" }) });
  app.errorHandler(404, (req) => `Sorry, ${req.session.get("_user_id")}`);
  const cookie = await loggedIn(app, "ada");
  store.calls.length = 0;
  expect([(await visit(app, "/static/a.css", cookie)).status, store.calls]).toEqual([200, []]);
  expect((await visit(app, "/static/b.css", cookie)).text).toBe("Sorry, ada");
  expect((await visit(app, "/static/a.html", cookie)).status).toBe(200);
});

test("hooks, middleware, limits, error handlers and mounts all see the session, and their changes are kept", async () => {
  const { app } = storedApp();
  const note = (req, place: string) => req.session.set("value", `${req.session.get("value") ?? ""}${place},`);
  app.use((req, next) => [note(req, "use"), next()][1]);
  app.beforeRequest((req) => note(req, "before"));
  app.afterRequest((req) => (req.path === "/me" ? undefined : note(req, "after")));
  app.errorHandler(429, (req) => note(req, "error"));
  app.mount("/other", () => new Response(), {
    rateLimit: { limit: 1, per: 60, key: (req) => String(req.session.get("_user_id")) },
  });
  const cookie = await loggedIn(app, "ada");
  expect([(await visit(app, "/other", cookie)).status, (await visit(app, "/other", cookie)).status]).toEqual([
    200, 429,
  ]);
  expect(await whoIs(app, cookie)).toMatch(/^ada (use,before,after,){2}(use,before,)?error,after,use,before,$/);
});

test("a handler that outlasts its timeout cannot log in afterwards", async () => {
  const { app, store } = storedApp();
  const late = Promise.withResolvers();
  app.get("/stuck", { timeout: "1ms" }, async (req) => {
    await new Promise((resolve) => req.signal.addEventListener("abort", resolve));
    req.afterResponse(() => late.resolve(Promise.try(login, { id: "ada" })));
  });
  expect((await visit(app, "/stuck")).status).toBe(503);
  await expect(late.promise).rejects.toThrow("cannot change");
  expect(store.rows.size).toBe(0);
});

test("an expired session is not used, even if the store still has it", async () => {
  const { app } = storedApp();
  const cookie = await loggedIn(app, "ada");
  setSystemTime(Date.now() + 604_801_000);
  expect(await whoIs(app, cookie)).toBe("nobody -");
});

test("a session holds 64 KiB, and more is a clear error that loses nothing", async () => {
  const { app, logs } = storedApp();
  app.get("/fill/<int:size>", (req) => req.session.set("list", ["x".repeat(req.params.size)]));
  app.get("/push", (req) => void req.session.get("list").push("x".repeat(9000)));
  const cookie = await loggedIn(app, "ada");
  expect((await visit(app, "/fill/60000", cookie)).status).toBe(204);
  for (const path of ["/fill/69000", "/push"]) {
    expect((await visit(app, path, cookie)).status).toBe(500);
    expect(logs.at(-1).err.message).toMatch(/would be 69\d{3} bytes.*65536.*database/);
  }
  expect(await whoIs(app, cookie)).toBe("ada -");
});

describe("a request under way cannot bring an ended session back", () => {
  const works = {
    "by changing it": (req) => req.session.set("value", "late"),
    "by logging in again": (req) => login(req.user),
    "by becoming another user": () => login({ id: "bob" }),
  };
  for (const [name, work] of Object.entries(works)) {
    test.each(["logout", "endSessions"])(`${name}, after %s`, async (end) => {
      const { app, store } = storedApp();
      const race = pausing(app, work);
      const cookie = await loggedIn(app, "ada");
      const { response } = await race(cookie, () =>
        end === "logout" ? visit(app, "/logout", cookie) : app.endSessions("ada"),
      );
      expect([response.headers.getSetCookie(), store.rows.size]).toEqual([[], 0]);
    });
  }

  test("by renewing it, which also undoes no other request's change", async () => {
    for (const [path, after] of [
      ["/logout", "nobody -"],
      ["/set/tea", "ada tea"],
    ]) {
      const { app } = storedApp({ settings: { SESSION_REFRESH_EACH_REQUEST: true } });
      const race = pausing(app, () => {});
      const cookie = await loggedIn(app, "ada");
      setSystemTime(Date.now() + 3_600_000);
      await race(cookie, () => visit(app, path, cookie));
      expect(await whoIs(app, cookie)).toBe(after);
    }
  });

  test("nor remove the cookie of a login that overtook it", async () => {
    const { app } = storedApp();
    const race = pausing(app, (req) => req.session.delete("value"));
    const { cookie } = await visit(app, "/set/tea");
    expect((await race(cookie, () => visit(app, "/login/ada", cookie))).lines).toEqual([]);
  });
});

describe("endSessions", () => {
  function passwordApp() {
    const site = storedApp();
    site.app.get("/change", async (req) => {
      await site.app.endSessions(req.user.id);
      flash("Changed");
      if (req.query.has("stay")) login(req.user);
    });
    return site.app;
  }

  test("logs out the request that calls it, which can still leave a message", async () => {
    const app = passwordApp();
    const { cookie } = await visit(app, "/change", (await visit(app, "/set/tea", await loggedIn(app, "ada"))).cookie);
    expect([await whoIs(app, cookie), (await visit(app, "/flashes", cookie)).text]).toEqual([
      "nobody -",
      '["Changed"]',
    ]);
  });

  test("followed by login keeps this browser in, as it was, under a new id", async () => {
    const app = passwordApp();
    const [here, elsewhere] = [(await visit(app, "/login/ada?brief")).cookie, await loggedIn(app, "ada")];
    await visit(app, "/set/tea", here);
    const { cookie, lines } = await visit(app, "/change?stay", here);
    expect(await Promise.all([cookie, here, elsewhere].map((one) => whoIs(app, one)))).toEqual([
      "ada tea",
      "nobody -",
      "nobody -",
    ]);
    expect(lines[0]).not.toContain("Max-Age");
  });

  test("leaves the session of an administrator who calls it, and takes a number for its text", async () => {
    const { app } = storedApp();
    app.get("/ban", () => app.endSessions(7));
    const [admin, seven] = [await loggedIn(app, "admin"), await loggedIn(app, "7")];
    await visit(app, "/ban", admin);
    expect([await whoIs(app, admin), await whoIs(app, seven)]).toEqual(["admin -", "nobody -"]);
  });

  test("fails loudly with no store, no id, or a store that is out", async () => {
    await expect(makeApp().app.endSessions(1)).rejects.toThrow("sessionStore");
    const { app, store } = storedApp();
    for (const id of ["", undefined, { id: 1 }]) await expect(app.endSessions(id)).rejects.toThrow("takes the id");
    store.broken = ["deleteByUser"];
    await expect(app.endSessions(1)).rejects.toMatchObject({ status: 503 });
  });
});

test("a logout closes that browser's sockets, endSessions closes the user's, and neither cookie opens another", async () => {
  const { app } = storedApp();
  app.ws("/socket", { authorize: true }, { message: (ws, text) => ws.send(text) });
  const { port } = await serve(app);
  const open = (cookie: string) =>
    connectSocket(`http://127.0.0.1:${port}/socket`, { cookie: `flasgo-session=${cookie}` });
  const cookies = [await loggedIn(app, "ada"), await loggedIn(app, "ada"), await loggedIn(app, "bob")];
  const [phone, laptop, bob] = await Promise.all(cookies.map(open));
  const echo = ({ socket, next }) => socket.send("here") ?? next();
  await visit(app, "/logout", cookies[0]);
  expect([await phone.closed, await echo(laptop)]).toEqual([1008, "here"]);
  await app.endSessions("ada");
  expect([await laptop.closed, await echo(bob)]).toEqual([1008, "here"]);
  for (const cookie of cookies.slice(0, 2)) await expect(open(cookie)).rejects.toThrow();
});

test("a socket or event stream that was still opening when its session ended is closed", async () => {
  const { app, store } = storedApp();
  const elsewhere = makeApp({ sessionStore: store }).app;
  app.beforeRequest(async (req) => {
    if (req.query.has("overtaken")) await elsewhere.endSessions("ada");
  });
  app.ws("/socket", {});
  app.get("/events", () =>
    sse(async function* (signal) {
      yield "first";
      await new Promise((resolve) => signal.addEventListener("abort", resolve));
    }),
  );
  const url = `http://127.0.0.1:${(await serve(app)).port}`;
  const fresh = async () => ({ cookie: `flasgo-session=${await loggedIn(app, "ada")}` });
  expect(await (await connectSocket(`${url}/socket?overtaken`, await fresh())).closed).toBe(1008);
  const events = await fetch(`${url}/events?overtaken`, { headers: await fresh() });
  expect([events.status, await events.text()]).toEqual([200, expect.any(String)]);
});

describe("when the store is out", () => {
  test("a request that needs the session gets a 503, never a login page, and the log has one line", async () => {
    const { app, store, logs } = storedApp();
    app.get("/private", { authorize: true }, () => "");
    app.errorHandler(401, () => logout());
    const cookie = await loggedIn(app, "ada");
    store.broken = ["load"];
    for (const path of ["/private", "/me", "/logout", "/page"]) {
      const { response, text } = await visit(app, path, cookie);
      expect([response.status, JSON.parse(text).error]).toEqual([503, "sessions_unavailable"]);
      expect([response.headers.get("retry-after"), response.headers.getSetCookie()]).toEqual(["5", []]);
    }
    expect(logs.filter(({ level }) => level === "error")).toHaveLength(1);
    store.broken = [];
    expect(await whoIs(app, cookie)).toBe("ada -");
  });

  test("a template that reads the session gives the 503, also as the error page, and one that does not is served", async () => {
    const store = new MapStore();
    const { app } = makeApp({ sessionStore: store });
    app.configureTemplates({
      "a.html": "{{ session.x is defined }}",
      "b.html": "{{ csrf_input() }}",
      "c.html": "{{ get_flashed_messages() }}",
      "d.html": "About",
    });
    app.get("/<name>", (req) => render(`${req.params.name}.html`));
    app.errorHandler(503, () => render("c.html"));
    store.broken = ["load"];
    const pages = await Promise.all([..."abcd"].map((name) => visit(app, `/${name}`, "A".repeat(43))));
    expect(pages.map(({ status }) => status)).toEqual([503, 503, 503, 200]);
    expect(pages.flatMap(({ response }) => response.headers.getSetCookie())).toEqual([]);
  });

  test.each([
    ["create", "/login/bob"],
    ["delete", "/login/bob"],
    ["update", "/set/tea"],
    ["delete", "/logout"],
  ])("and %s fails, %s does not look done, and the browser keeps what it had", async (method, path) => {
    const { app, store } = storedApp();
    app.errorHandler(503, () => "Come back soon");
    const cookie = await loggedIn(app, "ada");
    store.broken = [method];
    const { status, text, response } = await visit(app, path, cookie);
    expect([status, text, response.headers.getSetCookie()]).toEqual([503, "Come back soon", []]);
    expect(await whoIs(app, cookie)).toBe("ada -");
  });

  test("a renewal that fails costs the request nothing", async () => {
    const { app, store } = storedApp({ settings: { SESSION_REFRESH_EACH_REQUEST: true } });
    const cookie = await loggedIn(app, "ada");
    setSystemTime(Date.now() + 3_600_000);
    store.broken = ["update"];
    expect(await visit(app, "/me", cookie)).toMatchObject({ text: "ada -", lines: [] });
  });
});

test("with SQLite a route stays synchronous, and the store opens again when a stopped app serves once more", async () => {
  const { app } = accountsApp({ root: tempFolder(), sessionStore: "sqlite:sessions.sqlite" });
  const server = await serve(app);
  const cookie = await loggedIn(app, "ada");
  expect(
    app.fetch(new Request("http://localhost/set/tea", { headers: { cookie: `flasgo-session=${cookie}` } })),
  ).toBeInstanceOf(Response);
  await server.stop();
  await serve(app);
  expect(await whoIs(app, cookie)).toBe("ada tea");
});
