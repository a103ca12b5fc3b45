/**
 * The parts that many apps never use, each loaded when it is first asked for: loading modules is most of start-up.
 * `require` is synchronous, and `bun build --compile` follows it.
 */
export const onDemand = {
  apiDocs: (): typeof import("./api-docs.ts") => require("./api-docs.ts"),
  cors: (): typeof import("../security/cors.ts") => require("../security/cors.ts"),
  debugPage: (): typeof import("../observe/debug-page.ts") => require("../observe/debug-page.ts"),
  eventStream: (): typeof import("../realtime/event-stream.ts") => require("../realtime/event-stream.ts"),
  files: (): typeof import("../static/index.ts") => require("../static/index.ts"),
  limits: (): typeof import("./limits.ts") => require("./limits.ts"),
  metrics: (): typeof import("../observe/metrics.ts") => require("../observe/metrics.ts"),
  outbound: (): typeof import("../security/outbound/index.ts") => require("../security/outbound/index.ts"),
  socketSession: (): typeof import("../realtime/socket-session.ts") => require("../realtime/socket-session.ts"),
  templates: (): typeof import("./template-setup.ts") => require("./template-setup.ts"),
  templateViews: (): typeof import("./template-views.ts") => require("./template-views.ts"),
  testClient: (): typeof import("../testing/client.ts") => require("../testing/client.ts"),
  validation: (): typeof import("../openapi/validation.ts") => require("../openapi/validation.ts"),
  workers: (): typeof import("./serving/workers.ts") => require("./serving/workers.ts"),
};
