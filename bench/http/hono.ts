import { Hono } from "hono";
import { getSignedCookie, setSignedCookie } from "hono/cookie";
import { validator } from "hono/validator";
import { rateLimiter } from "hono-rate-limiter";
import { etaRenderer } from "../templates/eta.ts";
import { ETA, etaHelpers, products } from "../templates/shop.ts";
import { ADDRESS, LIMIT, Order, OTHER_RESOURCES, SECRET, SECURITY_HEADERS, work } from "./fixtures.ts";

type Env = { Bindings: Bun.Server<undefined>; Variables: { user: string } };

const app = new Hono<Env>();
// The same work as its secureHeaders middleware does, for exactly these headers.
const standing = Object.entries(SECURITY_HEADERS);
app.use(async (c, next) => {
  await next();
  for (const [name, value] of standing) c.res.headers.set(name, value);
});
for (const resource of OTHER_RESOURCES) app.get(`/${resource}/:id`, (c) => c.json({ id: Number(c.req.param("id")) }));

const quota = { limit: LIMIT, windowMs: 60_000 };
if (work === "limited") {
  app.use("/users/:id", rateLimiter<Env>({ ...quota, keyGenerator: (c) => c.env.requestIP(c.req.raw)?.address ?? "" }));
}
app.get("/users/:id", (c) => c.json({ id: Number(c.req.param("id")), name: "Ada" }));

app.post(
  "/orders",
  validator("json", (value, c) => Order.safeParse(value).data ?? c.body(null, 422)),
  (c) => c.json(c.req.valid("json")),
);

const page = etaRenderer(ETA, etaHelpers);
app.get("/login", async (c) => {
  await setSignedCookie(c, "session", "ada", SECRET);
  return c.text("");
});
app.get(
  "/page",
  async (c, next) => {
    const user = await getSignedCookie(c, SECRET, "session");
    if (!user) return c.body(null, 401);
    c.set("user", user);
    return next();
  },
  rateLimiter<Env>({ ...quota, keyGenerator: (c) => c.get("user") }),
  (c) => c.html(page({ user: c.get("user"), products })),
);

console.log(Bun.serve({ ...ADDRESS, fetch: app.fetch }).url.origin);
