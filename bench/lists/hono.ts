import { Hono } from "hono";
import { ADDRESS, SECURITY_HEADERS } from "../http/fixtures.ts";
import { Users, users } from "./fixtures.ts";

const app = new Hono();
app.get("/users", (c) => c.json(Users.parse(users), 200, SECURITY_HEADERS));

console.log(Bun.serve({ ...ADDRESS, fetch: app.fetch }).url.origin);
