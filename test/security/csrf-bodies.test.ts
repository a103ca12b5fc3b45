import { describe, expect, test } from "bun:test";
import { redirect } from "flasgo-bun";
import { accountsApp, visit } from "./support/accounts.ts";

describe("a form is not read for its token", () => {
  /** Posts 50 MB that is made only as it is read. */
  async function upload(app, path: string, cookie: string, headers = {}) {
    let chunks = 0;
    const pull = (queue) => (chunks++ < 50 ? queue.enqueue(new Uint8Array(1_000_000).fill(97)) : queue.close());
    const { status } = await visit(app, path, [], {
      method: "POST",
      body: new ReadableStream({ pull }, { highWaterMark: 0 }),
      headers: { cookie, origin: "http://localhost", "content-type": "application/x-www-form-urlencoded", ...headers },
    });
    return { status, isRead: chunks > 1 };
  }

  function uploadApp() {
    const { app } = accountsApp();
    app.post("/upload", { authorize: true, maxBodyBytes: 100_000_000 }, () => "stored");
    app.post("/public", { maxBodyBytes: 100_000_000 }, () => "stored");
    app.get("/token", (req) => req.csrfToken());
    return app;
  }

  test("when its cookie is junk, or another login's", async () => {
    const app = uploadApp();
    const [loggedInCookie] = (await visit(app, "/login/ada")).response.headers.getSetCookie()[0].split(";");
    for (const cookie of ["flasgo-csrf=junk", `flasgo-csrf=${"a".repeat(22)}.${"A".repeat(43)}`, loggedInCookie]) {
      for (const path of ["/upload", "/public"])
        expect(await upload(app, path, cookie)).toEqual({ status: 403, isRead: false });
    }
  });

  test("when it is large, and its sender is anonymous on a route for users", async () => {
    const app = uploadApp();
    const [cookie] = (await visit(app, "/page")).response.headers.getSetCookie()[0].split(";");
    for (const headers of [{}, { "content-length": "50000000" }]) {
      expect(await upload(app, "/upload", cookie, headers)).toEqual({ status: 401, isRead: false });
    }
  });

  test("but a user's large form is, and a small anonymous one still meets the app's hooks", async () => {
    const app = uploadApp();
    app.beforeRequest((req) => (req.path === "/upload" && !req.user.isAuthenticated ? redirect("/login") : undefined));
    const client = app.testClient();
    const post = async (path: string, text: string, token?: string) =>
      (await client.post(path, { form: { text, csrf_token: token ?? (await (await client.get("/token")).text()) } }))
        .status;
    const large = "x".repeat(2_000_000);
    expect([await post("/upload", "x"), await post("/upload", "x", "wrong"), await post("/public", large)]).toEqual([
      302, 403, 200,
    ]);
    await client.get("/login/ada");
    expect([await post("/upload", large), await post("/upload", large, "wrong")]).toEqual([200, 403]);
  });
});
