export { sandboxIfActive } from "../http/disposition.ts";
export { leadsAstray } from "./client-paths.ts";
export { fileReply, sentType } from "./file-reply.ts";
export { FileServer } from "./file-server.ts";
export { findSentFile } from "./lookup.ts";
export { PublicFolder } from "./public-folder.ts";
