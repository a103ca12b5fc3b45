import { resolve } from "node:path";
import type { Store } from "../store.ts";
import { MemoryStore } from "./memory/store.ts";

/** The store that a URL names. A relative path starts from `root`. Only the store in use is loaded. */
export function openStore(url: string, root = "."): Store {
  if (url === "memory") return new MemoryStore();
  if (/^sqlite:./.test(url)) {
    const { SqliteStore }: typeof import("./sqlite.ts") = require("./sqlite.ts");
    const path = url.replace(/^sqlite:(?:\/\/)?/, "");
    return new SqliteStore(path === ":memory:" ? path : resolve(root, path));
  }
  if (/^(?:redis|valkey)[\w+]*:\/\//.test(url)) {
    const { RedisStore }: typeof import("./redis/store.ts") = require("./redis/store.ts");
    return new RedisStore(url);
  }
  // The text is left out, as it may hold a password.
  throw new TypeError('The rate-limit store is not one that is known. Give "memory", "sqlite:PATH" or a Redis URL.');
}
