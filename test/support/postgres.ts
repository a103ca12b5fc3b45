import { chownSync, existsSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { eventually, freePort } from "./tools.ts";

const DEBIAN = "/usr/lib/postgresql";
const NOBODY = 65_534;

/** Debian keeps the server's programs off the PATH. Guard tests with `lacks(INITDB)`. */
export const INITDB =
  (existsSync(DEBIAN) && [...new Bun.Glob("*/bin/initdb").scanSync({ cwd: DEBIAN, absolute: true })].sort().at(-1)) ||
  (Bun.which("initdb") ?? "initdb");

/** A PostgreSQL server of the test's own, on a free loopback port. */
export class PostgresServer {
  readonly port = freePort();
  readonly url = `postgres://postgres@127.0.0.1:${this.port}/postgres`;
  #folder: string | undefined;
  #process: Bun.Subprocess | undefined;

  /** Resolves once it takes queries. */
  async start(): Promise<this> {
    const folder = mkdtempSync(join(tmpdir(), "flasgo-postgres-"));
    this.#folder = folder;
    // PostgreSQL refuses to run as root.
    const user = process.getuid?.() === 0 ? { uid: NOBODY, gid: NOBODY } : undefined;
    if (user) chownSync(folder, NOBODY, NOBODY);
    const options = { ...user, cwd: folder, stdout: "ignore" } as const;
    const setUp = "--auth trust --username postgres --no-sync --no-locale --encoding UTF8".split(" ");
    const made = Bun.spawn([INITDB, "--pgdata", folder, ...setUp], { ...options, stderr: "pipe" });
    if ((await made.exited) !== 0) throw new Error(`initdb failed:\n${await made.stderr.text()}`);
    const flags = ["-D", folder, "-h", "127.0.0.1", "-p", `${this.port}`, "-k", folder, "-F"];
    this.#process = Bun.spawn([join(dirname(INITDB), "postgres"), ...flags], { ...options, stderr: "ignore" });
    await eventually(() => this.query("SELECT 1"), 60_000);
    return this;
  }

  async stop(): Promise<void> {
    // The immediate shutdown, which ends its other processes too.
    this.#process?.kill("SIGQUIT");
    await this.#process?.exited;
    if (this.#folder) rmSync(this.#folder, { recursive: true, force: true });
  }

  /** Statements, on a connection of their own. */
  async query(text: string) {
    const sql = new Bun.SQL(this.url, { max: 1 });
    try {
      return [...(await sql.unsafe(text).simple())];
    } finally {
      await sql.close();
    }
  }
}
