import { Elysia, t } from "elysia";
import { ADDRESS, SECURITY_HEADERS } from "../http/fixtures.ts";
import { Users, users, work } from "./fixtures.ts";

// Elysia compiles its own kind of schema, both to check and to filter.
const OwnUsers = t.Array(
  t.Object({
    id: t.Number(),
    name: t.String(),
    email: t.String(),
    isActive: t.Boolean(),
    nickname: t.Nullable(t.String()),
    team: t.Object({ id: t.Number(), name: t.String() }),
    tags: t.Array(t.String()),
  }),
);

new Elysia()
  .headers(SECURITY_HEADERS)
  .get("/users", () => users, { response: { 200: work === "compiled" ? OwnUsers : Users } })
  .listen(ADDRESS, (server) => console.log(server.url.origin));
