import { Elysia } from "elysia";
import { RateLimiterMemory } from "rate-limiter-flexible";
import { etaRenderer } from "../templates/eta.ts";
import { ETA, etaHelpers, products } from "../templates/shop.ts";
import { ADDRESS, LIMIT, Order, OTHER_RESOURCES, SECRET, SECURITY_HEADERS, setQuota, work } from "./fixtures.ts";

const app = new Elysia(work === "page" ? { cookie: { secrets: SECRET, sign: ["session"] } } : {}).headers(
  SECURITY_HEADERS,
);
for (const resource of OTHER_RESOURCES) app.get(`/${resource}/:id`, ({ params }) => ({ id: Number(params.id) }));

const limiter = new RateLimiterMemory({ points: LIMIT, duration: 60 });
async function charge(key: string, headers: Record<string, string | number>): Promise<void> {
  const { remainingPoints, msBeforeNext } = await limiter.consume(key);
  setQuota(
    (name, value) => {
      headers[name] = value;
    },
    remainingPoints,
    msBeforeNext,
  );
}

if (work === "limited") {
  app.get("/users/:id", ({ params }) => ({ id: Number(params.id), name: "Ada" }), {
    async beforeHandle({ request, server, set }) {
      await charge(server?.requestIP(request)?.address ?? "", set.headers);
    },
  });
} else app.get("/users/:id", ({ params }) => ({ id: Number(params.id), name: "Ada" }));

app.post("/orders", ({ body }) => body, { body: Order });

const page = etaRenderer(ETA, etaHelpers);
app.get("/login", ({ cookie: { session } }) => {
  session.value = "ada";
  return "";
});
app.get("/page", async ({ cookie: { session }, set, status }) => {
  if (!session.value) return status(401);
  await charge(String(session.value), set.headers);
  set.headers["content-type"] = "text/html; charset=utf-8";
  return page({ user: session.value, products });
});

app.listen(ADDRESS, (server) => console.log(server.url.origin));
