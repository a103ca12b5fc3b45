// Bare Bun.serve: the least hand-written code that sends the same bytes.
import { byHand } from "../templates/shop.ts";
import {
  ADDRESS,
  LIMIT,
  Order,
  SECRET,
  SECURITY_HEADERS,
  STATIC_FOLDER,
  setQuota,
  type Work,
  work,
} from "./fixtures.ts";

const withHeaders = (extra: Record<string, string>) => ({ headers: new Headers({ ...SECURITY_HEADERS, ...extra }) });
const JSON_INIT = withHeaders({ "content-type": "application/json" });
const HTML_INIT = withHeaders({ "content-type": "text/html; charset=utf-8", vary: "Cookie" });
const refuse = (status: number) => new Response(null, { status });

const hasher = new Bun.CryptoHasher("sha256", SECRET);
const sign = (text: string) => `${text}.${hasher.copy().update(text).digest("base64url")}`;
function verified(signed: string | null): string | undefined {
  const text = signed?.slice(0, signed.lastIndexOf("."));
  if (!signed || !text) return undefined;
  const [given, expected] = [Buffer.from(signed), Buffer.from(sign(text))];
  return given.length === expected.length && crypto.timingSafeEqual(given, expected) ? text : undefined;
}

const sessionCookie = (data: object) =>
  `session=${sign(Buffer.from(JSON.stringify(data)).toString("base64url"))}; Path=/; Max-Age=604800; Secure; HttpOnly; SameSite=Lax`;
function sessionIn(cookies: Bun.CookieMap): { user: string } | undefined {
  const payload = verified(cookies.get("session"));
  return payload ? JSON.parse(Buffer.from(payload, "base64url").toString()) : undefined;
}

const windows = new Map<string, { count: number; endsAt: number }>();
function counted(key: string, response: Response): Response {
  const now = Date.now();
  let window = windows.get(key);
  if (!window || window.endsAt <= now) {
    window = { count: 0, endsAt: now + 60_000 };
    windows.set(key, window);
  }
  if (++window.count > LIMIT) return refuse(429);
  const { headers } = response;
  setQuota((name, value) => headers.set(name, value), LIMIT - window.count, window.endsAt - now);
  return response;
}

const user = (path: string) => Response.json({ id: Number(path.slice("/users/".length)), name: "Ada" }, JSON_INIT);
const STATIC_INIT = withHeaders({
  "cache-control": "public, max-age=3600",
  "accept-ranges": "bytes",
  etag: '"2lq-hnz0d8w2bk"',
  "last-modified": new Date().toUTCString(),
});

const handlers: Record<
  Work,
  (path: string, request: Request, server: Bun.Server<undefined>) => Response | Promise<Response>
> = {
  json: user,
  limited: (path, request, server) => counted(server.requestIP(request)?.address ?? "", user(path)),
  page(_path, request) {
    const session = sessionIn(new Bun.CookieMap(request.headers.get("cookie") ?? ""));
    if (!session) return refuse(401);
    return counted(session.user, new Response(byHand(session.user), HTML_INIT));
  },
  async validated(_path, request) {
    const { data } = Order.safeParse(await request.json());
    return data ? Response.json(data, JSON_INIT) : refuse(422);
  },
  async form(_path, request) {
    const cookies = new Bun.CookieMap(request.headers.get("cookie") ?? "");
    if (request.headers.get("sec-fetch-site") !== "same-origin") return refuse(403);
    const form = new URLSearchParams(await request.text());
    if (!verified(form.get("csrf_token")) || form.get("csrf_token") !== cookies.get("csrf")) return refuse(403);
    const response = Response.json({ saved: true }, JSON_INIT);
    response.headers.set("vary", "Cookie");
    response.headers.set("set-cookie", sessionCookie({ ...sessionIn(cookies), theme: form.get("theme") }));
    return response;
  },
  static: () => new Response(Bun.file(`${STATIC_FOLDER}/style.css`), STATIC_INIT),
};

function logIn(): Response {
  const token = sign(crypto.randomUUID());
  return new Response(token, {
    headers: [
      ["set-cookie", sessionCookie({ user: "ada" })],
      ["set-cookie", `csrf=${token}`],
    ],
  });
}

const handler = handlers[work];
const server = Bun.serve({
  ...ADDRESS,
  fetch(request, server) {
    const { url } = request;
    const path = url.slice(url.indexOf("/", 8));
    return path === "/login" ? logIn() : handler(path, request, server);
  },
});
console.log(server.url.origin);
