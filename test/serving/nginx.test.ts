import { expect, test } from "bun:test";
import { chmodSync } from "node:fs";
import { setCookie, sse } from "flasgo-bun";
import { makeApp, serve } from "../support/app.ts";
import { CHECKOUT, start, succeed } from "../support/process.ts";
import { eventually, freePort, lacks, tempFolder } from "../support/tools.ts";
import { connectSocket } from "../support/websocket.ts";
import { makeCertificate } from "./certificate.ts";

/** nginx with the very configuration that the manual gives, ending TLS on loopback. */
async function behindNginx(appPort: number) {
  const [folder, port] = [tempFolder(), freePort()];
  chmodSync(folder, 0o755);
  await makeCertificate(folder);
  const documented = /```nginx\n(.*?)```/s
    .exec(await Bun.file(`${CHECKOUT}/docs/deployment.md`).text())[1]
    .replace("listen 443", `listen 127.0.0.1:${port}`)
    .replace("127.0.0.1:8000", `127.0.0.1:${appPort}`)
    .replaceAll("/etc/ssl/shop/", `${folder}/`);
  const scratch = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"]
    .map((kind) => `${kind}_temp_path ${folder};`)
    .join("");
  await Bun.write(
    `${folder}/nginx.conf`,
    `daemon off; master_process off; pid ${folder}/pid; events {} http { access_log off; ${scratch} ${documented} }`,
  );
  start(["nginx", "-e", "stderr", "-c", `${folder}/nginx.conf`], folder);

  const [url, tls] = [`https://127.0.0.1:${port}`, { ca: await Bun.file(`${folder}/cert.pem`).text() }];
  await eventually(() => fetch(url, { tls }));
  return { url, tls, ca: `${folder}/cert.pem` };
}

test.skipIf([lacks("nginx"), lacks("openssl"), lacks("curl")].includes(true))(
  "behind nginx, the address, scheme, CSRF, redirects, events and WebSockets are right",
  async () => {
    const { app } = makeApp({ settings: { TRUSTED_PROXIES: ["127.0.0.1"] } });
    app.get("/who", (req) => `${req.clientIp} ${req.scheme}://${req.host}`);
    app.get("/form/", (req) => req.csrfToken());
    app.post("/form/", () => "saved");
    app.get("/events", () =>
      sse(async function* (signal) {
        yield "first";
        await new Promise((resolve) => signal.addEventListener("abort", resolve));
      }),
    );
    app.ws("/ws", { open: (ws) => ws.send(ws.data.scheme) });
    const { url, tls, ca } = await behindNginx((await serve(app)).port);

    const spoofed = ["-H", "X-Forwarded-For: 6.6.6.6", "-H", "X-Forwarded-Proto: http"];
    const curl = [
      "curl",
      "--silent",
      "--noproxy",
      "*",
      "--cacert",
      ca,
      "--interface",
      "127.0.0.9",
      ...spoofed,
      `${url}/who`,
    ];
    expect(await succeed(curl, CHECKOUT)).toBe(`127.0.0.9 ${url}`);
    expect((await fetch(`${url}/form?x=1`, { tls, redirect: "manual" })).headers.get("location")).toBe("/form/?x=1");

    const page = await fetch(`${url}/form/`, { tls });
    const [cookie, body] = [
      page.headers.get("set-cookie").split(";")[0],
      new URLSearchParams({ csrf_token: await page.text() }),
    ];
    const post = async (origin: string) =>
      (await fetch(`${url}/form/`, { tls, method: "POST", body, headers: { cookie, origin } })).status;
    expect([await post(url), await post(url.replace("https", "http")), await post("https://evil.example")]).toEqual([
      200, 403, 403,
    ]);

    let events = "";
    for await (const chunk of (await fetch(`${url}/events`, { tls })).body.pipeThrough(new TextDecoderStream())) {
      events += chunk;
      if (events.includes("data: first")) break;
    }
    expect(events).toContain("data: first");
    expect(await (await connectSocket(`${url}/ws`, { origin: url }, { tls })).next()).toBe("https");
    await expect(connectSocket(`${url}/ws`, { origin: "https://evil.example" }, { tls })).rejects.toThrow();
  },
  60_000,
);

test.skipIf([lacks("nginx"), lacks("openssl")].includes(true))(
  "behind nginx, a full session, many cookies and an upload pass, and the app's own 413 explains itself",
  async () => {
    const { app } = makeApp({ settings: { TRUSTED_PROXIES: ["127.0.0.1"] } });
    const noise = (bytes: number) => crypto.getRandomValues(new Uint8Array(bytes / 2)).toHex();
    app.get("/fill", (req) => {
      req.session.set("cart", noise(2800));
      for (const name of ["a", "b"]) setCookie(name, noise(3500));
      return "filled";
    });
    app.get("/cart", (req) => req.session.get("cart").length);
    app.post("/upload", { csrf: false, maxBodyBytes: 10_000_000 }, async (req) => (await req.bytes()).length);
    const { url, tls } = await behindNginx((await serve(app)).port);

    const filled = await fetch(`${url}/fill`, { tls });
    const cookie = filled.headers
      .getSetCookie()
      .map((line) => line.split(";")[0])
      .join("; ");
    expect([filled.status, cookie.length > 10_000]).toEqual([200, true]);
    expect(await (await fetch(`${url}/cart`, { tls, headers: { cookie } })).text()).toBe("2800");
    const upload = (bytes: number) => fetch(`${url}/upload`, { tls, method: "POST", body: new Uint8Array(bytes) });
    expect(await (await upload(2_000_000)).text()).toBe("2000000");
    const refused = await upload(10_000_001);
    expect([refused.status, refused.headers.get("content-type")]).toEqual([413, expect.stringContaining("json")]);
  },
  60_000,
);
