import { BlockedLog } from "../../security/csp/reports.ts";
import type { Stage } from "../request/endpoint.ts";
import type { Site } from "../site.ts";

/** Takes in browsers' reports of what the content security policy blocked. */
export function cspReportStage({ logger }: Site): Stage {
  const log = new BlockedLog(logger);
  return async (req) => {
    log.hear(await req.text());
    return req.respond(null);
  };
}
