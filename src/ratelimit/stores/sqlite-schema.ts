import type { Database } from "bun:sqlite";
import { openSqlite } from "../../support/sqlite.ts";

const SCHEMA_VERSION = 1;

// The version has a table of its own, and not `user_version`, so that the file can also hold an app's own data.
const SCHEMA = `
CREATE TABLE flasgo_counters (
  name TEXT NOT NULL,
  key TEXT NOT NULL,
  used REAL NOT NULL,
  stamp INTEGER NOT NULL,
  expires_at INTEGER NOT NULL,
  blocked_until INTEGER NOT NULL,
  hits TEXT NOT NULL,
  PRIMARY KEY (name, key)
) STRICT;
CREATE INDEX flasgo_counters_by_expiry ON flasgo_counters (max(expires_at, blocked_until));
INSERT INTO flasgo_counters_schema VALUES (${SCHEMA_VERSION});`;

/** Opens a file of counters, or makes one. */
export function openDatabase(path: string, timeoutMs: number): Database {
  if (typeof path !== "string" || path === "") {
    throw new TypeError('A SqliteStore needs the path of a file, such as "limits.sqlite".');
  }
  try {
    return openSqlite(path, timeoutMs, ensureSchema);
  } catch (cause) {
    throw new Error(
      `Rate limits cannot be kept in ${path}: ${(cause as Error).message}. ` +
        "Give the path of a new file, in a folder that exists and can be written to.",
      { cause },
    );
  }
}

function ensureSchema(database: Database): void {
  database.run("CREATE TABLE IF NOT EXISTS flasgo_counters_schema (version INTEGER NOT NULL) STRICT");
  const found = database.query<{ version: number }, []>("SELECT version FROM flasgo_counters_schema").get();
  if (found === null) database.run(SCHEMA);
  else if (found.version !== SCHEMA_VERSION) {
    throw new Error(`it has schema version ${found.version}, and this flasgo-bun knows only ${SCHEMA_VERSION}`);
  }
}
