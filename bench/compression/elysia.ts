import { Elysia } from "elysia";
import { ADDRESS, SECURITY_HEADERS } from "../http/fixtures.ts";
import { compressed, renderPage } from "./by-hand.ts";

new Elysia()
  .headers(SECURITY_HEADERS)
  .mapResponse(({ responseValue, request, set }) => {
    set.headers.vary = "Accept-Encoding";
    const [encoding, body] = compressed(String(responseValue), request.headers.get("accept-encoding") ?? "") ?? [];
    if (encoding === undefined) return undefined;
    set.headers["content-encoding"] = encoding;
    return new Response(body);
  })
  .get("/page", ({ set }) => {
    set.headers["content-type"] = "text/html; charset=utf-8";
    return renderPage();
  })
  .listen(ADDRESS, (server) => console.log(server.url.origin));
