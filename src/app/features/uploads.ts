import { DiskSpool } from "../../http/disk-spool.ts";
import type { Stage } from "../request/endpoint.ts";
import { onReplyEnd } from "../request/reply-end.ts";

/** Sends a form's files to disk. They last as long as the reply and its `afterResponse` tasks, which may read them. */
export const spoolToDisk: Stage = (req) => {
  const { settings, tasks } = req.site;
  const spool = new DiskSpool(settings.MAX_REQUEST_BODY_BYTES, (folder, error) =>
    req.logError(`an upload did not fit in ${folder}. Free some space, or set TMPDIR to a larger disk`, error),
  );
  req.content.spool = spool;
  onReplyEnd(req, () =>
    tasks.start(
      () => tasks.settled(req).then(() => spool.close()),
      (error) => req.logError("an upload's temporary file could not be removed", error),
    ),
  );
};
