export { fileReply } from "./file-reply.ts";
export { findSentFile } from "./lookup.ts";
export { PublicFolder } from "./public-folder.ts";
