import { Hono } from "hono";
import { compress } from "hono/compress";
import { ADDRESS, SECURITY_HEADERS } from "../http/fixtures.ts";
import { compressed, renderPage } from "./by-hand.ts";

const app = new Hono();
const standing = Object.entries(SECURITY_HEADERS);
app.use(async (c, next) => {
  await next();
  for (const [name, value] of standing) c.res.headers.set(name, value);
});

if (process.argv[2] === "middleware") app.use(compress()).get("/page", (c) => c.html(renderPage()));
else {
  app.get("/page", (c) => {
    const html = renderPage();
    const [encoding, body] = compressed(html, c.req.header("accept-encoding") ?? "") ?? [];
    if (encoding === undefined) return c.html(html);
    const headers = {
      "content-type": "text/html; charset=utf-8",
      "content-encoding": encoding,
      vary: "Accept-Encoding",
    };
    return c.body(body, 200, headers);
  });
}

console.log(Bun.serve({ ...ADDRESS, fetch: app.fetch }).url.origin);
