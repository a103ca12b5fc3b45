// Type-checked, never run. Each @ts-expect-error fails the check if its line is accepted.
import {
  Blueprint,
  Flasgo,
  type GroupOptions,
  g,
  type Handler,
  hasScope,
  type RouteOptions,
  session,
} from "flasgo-bun";
import { withRateLimit } from "flasgo-bun/ratelimit";
import { z } from "zod";

type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;
declare function exactly<Expected>(): <Actual>(
  value: Actual,
  ...mismatch: Same<Actual, Expected> extends true ? [] : [never]
) => void;

declare module "flasgo-bun" {
  interface RequestState {
    plan?: "free" | "paid";
  }
  interface SessionData {
    cart: number[];
  }
  interface UserData {
    email?: string;
  }
}

const app = new Flasgo({ settings: { DEBUG: true, SHOP_NAME: "x" } });

app.get("/u/<int:id>/<name>.<uuid:key>/v<float:x>/<path:rest>", (req) => {
  exactly<{ id: number; name: string; key: string; x: number; rest: string }>()(req.params);
});

// @ts-expect-error: the path has no such parameter
app.get("/u/<id>", (req) => req.params.other);
// @ts-expect-error: the path has no parameters
app.get("/plain", (req) => req.params.id);
// @ts-expect-error: a number has no length
app.post("/n/<int:n>", { name: "n" }, (req) => req.params.n.length);
// @ts-expect-error: no such option
app.get("/o", { authorise: true }, () => "");

app.route("/r/<int:n>", { methods: ["GET"] }, (req) => exactly<number>()(req.params.n));
const form = z.object({ name: z.string() });
app.route("/both", { methods: ["GET", "POST"], schema: { form } }, (req) =>
  exactly<{ name: string } | undefined>()(req.valid.form),
);
app.route("/bodies", { methods: ["PUT", "post"], schema: { form } }, (req) =>
  exactly<{ name: string }>()(req.valid.form),
);
app.put(
  "/own/<int:id>",
  { authorize: { require: [hasScope("a"), (req, user) => req.params.id.toFixed() === user.id] } },
  () => "",
);
app.get("/keyed/<org>", { rateLimit: { limit: 1, per: 1, key: (req) => req.params.org } }, () => "");
app.ws("/ws/<int:room>", { open: (ws) => exactly<number>()(ws.data.params.room) });

const shared: Handler<"/apart/<int:id>"> = (req) => req.params.id + 1;
app.get("/apart/<int:id>", shared);

const team = new Blueprint("/teams/<int:team>", { authorize: { require: [(req) => req.params.team > 0] } });
team.get("/<member>", (req) => exactly<{ team: number; member: string }>()(req.params));
app.register(team);

class OutOfStock extends Error {
  item = "";
}
app.errorHandler(OutOfStock, (_req, error) => exactly<string>()(error.item));
app.errorHandler(404, (_req, error) => exactly<number>()(error.status));
app.use(async (_req, next) => (await next()).clone());
app.afterRequest((_req, res) => res.headers.set("a", "b"));

app.get("/augmented", (req) => {
  exactly<"free" | "paid" | undefined>()(req.state.plan);
  exactly<"free" | "paid" | undefined>()(g.plan);
  exactly<number[] | undefined>()(session.get("cart"));
  exactly<string | undefined>()(req.user.data.email);
  // @ts-expect-error: the cart holds numbers
  req.session.set("cart", ["a"]);
});

// @ts-expect-error: a setting has a type
new Flasgo({ settings: { DEBUG: "yes" } });
Bun.serve({ fetch: app.fetch });
Bun.serve(app);

Bun.serve({
  fetch: withRateLimit((req, server) => (server.upgrade(req) ? undefined : new Response()), { default: "1/s" }),
  websocket: { message() {} },
});
app.get("/pardon", (req) => app.limiter("login").reset(req.user.id));

declare const sharedOptions: RouteOptions;
app.register(new Blueprint("/shared", sharedOptions satisfies GroupOptions));
app.get("/two-names", { name: ["index", "blog.index"] }, () => "");
