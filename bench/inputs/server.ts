// The server whose memory bench/inputs.ts and bench/uploads.ts watch.
import { Flasgo } from "../../src/index.ts";

const HUGE = { maxBodyBytes: 3e9 };

const quiet = { info() {}, warn() {}, error() {} };
const app = new Flasgo({ logger: quiet, settings: { REQUEST_READ_TIMEOUT_SECONDS: 60 } });
app.get("/token", (req) => req.csrfToken());
app.get("/live", () => {
  Bun.gc(true);
  return process.memoryUsage().heapUsed;
});

app.post("/bytes", { csrf: false }, async (req) => (await req.bytes()).length);
const byEmail = { limit: 5, per: "1 hour", key: async (req) => (await req.form()).get("email") };
app.post("/keyed", { csrf: false, rateLimit: byEmail }, () => "");

let closedSockets = 0;
app.ws("/feed", { open: (ws) => ws.subscribe("feed"), close: () => void closedSockets++ });
app.get("/publish", () => {
  app.publish("feed", "x".repeat(64 * 1024));
  return closedSockets;
});

app.post("/memory", HUGE, async (req) => (await req.form()).file("video")?.size);
app.post("/disk", { ...HUGE, uploads: "disk" }, async (req) => {
  const video = (await req.form()).file("video") as File;
  const copy = Bun.file(`${process.env.TMPDIR}/kept`);
  await Bun.write(copy, video);
  return (await copy.stat()).size;
});
app.post("/stream", HUGE, (req) => Bun.write(`${process.env.TMPDIR}/kept`, new Response(req.stream())));

console.log((await app.run({ port: 0 })).url);
