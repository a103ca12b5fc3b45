// The app that bench/workers.ts measures. Usage: bun bench/workers/app.ts WORKERS
import { Flasgo, reply } from "../../src/index.ts";

const NEVER_REACHED = 1_000_000_000;
const app = new Flasgo({ settings: { SECRET_KEY: "b".repeat(32), LOG_SECURITY_EVENTS: false } });
const user = () => ({ id: 42, name: "Ada" });

/** Callers in an order that no cache can follow. */
function oneOf(count: number): () => string {
  const keys = Array.from({ length: count }, (_, index) => `user-${index}`);
  return () => keys[Math.floor(Math.random() * count)] as string;
}

app.get("/unlimited", user);
app.get("/address", { rateLimit: `${NEVER_REACHED}/minute` }, user);
app.get("/keys", { rateLimit: { limit: 100, per: "minute", key: oneOf(50_000) } }, user);
let hits = 0;
const inTurn = (): string => `${process.pid} ${Math.floor(hits++ / 1000)}`;
app.get("/quota", { rateLimit: { limit: 1000, per: "minute", key: inTurn } }, user);
// Any other status would void the run.
app.get("/refused", { rateLimit: { limit: 1000, per: "minute", onLimited: () => reply({ wait: true }, 200) } }, user);
const tenant = oneOf(1000);
const stacked = [
  { limit: 1000, per: "second", key: tenant, cost: 2 },
  { limit: NEVER_REACHED, per: "hour", key: tenant, cost: 2 },
];
app.get("/stacked", { rateLimit: stacked }, user);

await app.run({ port: 0, workers: Number(process.argv[2]) });
