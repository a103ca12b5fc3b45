import { Flasgo } from "../../src/index.ts";
import { SECRET } from "../http/fixtures.ts";
import { Users, users } from "./fixtures.ts";

const app = new Flasgo({ settings: { SECRET_KEY: SECRET } });
app.get("/users", { schema: { returns: { 200: Users } } }, () => users);

await app.run({ port: 0 });
