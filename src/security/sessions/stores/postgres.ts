import type { StoredSession } from "../store.ts";
import type { BuiltInStore } from "./open.ts";

const SCHEMA_VERSION = 1;
const TIMEOUT_MS = 3000;
/** For each process. Every query is one lookup by key, and the server's connections are few. */
const CONNECTIONS = 4;
/** Each new session clears away up to this many expired ones, so they go faster than they can come. */
const SWEEP_ROWS = 100;

const SCHEMA = `
CREATE TABLE flasgo_sessions (
  key text PRIMARY KEY,
  user_id text,
  data text NOT NULL,
  expires_at bigint NOT NULL
);
CREATE INDEX flasgo_sessions_by_user ON flasgo_sessions (user_id) WHERE user_id IS NOT NULL;
CREATE INDEX flasgo_sessions_by_expiry ON flasgo_sessions (expires_at);
CREATE TABLE flasgo_sessions_schema (version integer NOT NULL);
INSERT INTO flasgo_sessions_schema VALUES (${SCHEMA_VERSION});`;

interface Pool {
  readonly sql: Bun.SQL;
  ready?: Promise<void>;
}

/** Sessions in PostgreSQL. The tables are made on first use, so an app starts while the server is down. */
export class PostgresSessions implements BuiltInStore {
  readonly #url: string;
  #pool: Pool;

  constructor(url: string) {
    // Bun's own error would quote the password.
    if (!URL.canParse(url)) throw new TypeError("sessionStore is not a valid URL. Percent-encode its password.");
    this.#url = url;
    this.#pool = this.#newPool();
  }

  async load(key: string): Promise<StoredSession | null> {
    const [row] = await this.#ask<{ data: string; user_id: string | null; expires_at: string }>(
      (sql) => sql`SELECT data, user_id, expires_at FROM flasgo_sessions WHERE key = ${key}`,
    );
    return row ? { data: row.data, userId: row.user_id, expiresAt: Number(row.expires_at) } : null;
  }

  async create(key: string, { data, userId, expiresAt }: StoredSession): Promise<void> {
    await this.#ask(
      (sql) => sql`
        WITH swept AS (
          DELETE FROM flasgo_sessions WHERE key IN (
            SELECT key FROM flasgo_sessions WHERE expires_at <= ${Date.now()}
            ORDER BY expires_at LIMIT ${SWEEP_ROWS} FOR UPDATE SKIP LOCKED))
        INSERT INTO flasgo_sessions VALUES (${key}, ${userId}, ${data}, ${expiresAt})`,
    );
  }

  async update(key: string, { expiresAt, data }: { expiresAt: number; data?: string }): Promise<boolean> {
    const rows = await this.#ask(
      (sql) => sql`
        UPDATE flasgo_sessions SET expires_at = ${expiresAt}, data = coalesce(${data ?? null}, data)
        WHERE key = ${key} RETURNING 1`,
    );
    return rows.length > 0;
  }

  async delete(key: string): Promise<boolean> {
    const rows = await this.#ask((sql) => sql`DELETE FROM flasgo_sessions WHERE key = ${key} RETURNING 1`);
    return rows.length > 0;
  }

  async deleteByUser(userId: string): Promise<void> {
    await this.#ask((sql) => sql`DELETE FROM flasgo_sessions WHERE user_id = ${userId}`);
  }

  close(): Promise<void> {
    return this.#pool.sql.close({ timeout: 1 });
  }

  // Bun waits for ever on a server that has gone silent, so a pool that misses the deadline is given up.
  #ask<Row>(query: (sql: Bun.SQL) => Promise<Row[]>): Promise<Row[]> {
    const pool = this.#pool;
    pool.ready ??= ensureSchema(pool.sql).catch((error: unknown) => {
      pool.ready = undefined;
      throw error;
    });
    const { promise, resolve, reject } = Promise.withResolvers<Row[]>();
    const timer = setTimeout(() => {
      reject(new Error(`PostgreSQL did not answer within ${TIMEOUT_MS} ms.`));
      if (this.#pool !== pool) return;
      this.#pool = this.#newPool();
      pool.sql.close({ timeout: TIMEOUT_MS / 1000 }).catch(() => {});
    }, TIMEOUT_MS);
    pool.ready.then(() => query(pool.sql)).then(resolve, reject);
    return promise.finally(() => clearTimeout(timer));
  }

  #newPool(): Pool {
    return { sql: new Bun.SQL(this.#url, { max: CONNECTIONS }) };
  }
}

// It makes nothing where the tables are there, so the app's role then needs no right to create.
async function ensureSchema(pool: Bun.SQL): Promise<void> {
  await pool.begin(async (sql) => {
    // Workers start together. The lock lets one of them make the tables.
    await sql`SELECT pg_advisory_xact_lock(hashtext('flasgo_sessions'))`;
    const [{ found }] = await sql`
      SELECT count(*) > 0 AS found FROM pg_class WHERE relname = 'flasgo_sessions_schema' AND pg_table_is_visible(oid)`;
    if (!found) await sql.unsafe(SCHEMA).simple();
    const [row] = await sql`SELECT version FROM flasgo_sessions_schema`;
    if (row?.version === SCHEMA_VERSION) return;
    throw new Error(
      `flasgo_sessions has schema version ${row?.version}, and this flasgo-bun knows only ${SCHEMA_VERSION}. Upgrade it.`,
    );
  });
}
