import { rejectUnknownOptions } from "../../../support/suggest.ts";
import type { Limit, Store, Verdict } from "../../store.ts";
import { checkTimeout } from "../timeout.ts";
import { borrow, type Connection, OwnConnection, type RedisClientLike, type Send } from "./connection.ts";
import { type Call, ScriptRunner } from "./script-runner.ts";
import { Watchdog } from "./watchdog.ts";

/** Options for a `RedisStore`. */
export interface RedisStoreOptions {
  /** Goes before every key, to keep apps on one Redis apart. Defaults to `"flasgo"`. */
  prefix?: string;
  /** How long Redis may stay silent while an answer is due. Defaults to 100. */
  timeoutMs?: number;
  /** In place of one in the URL. It needs no escaping. */
  password?: string;
  /** Certificates and the like. A `rediss://` URL is enough where the system trusts the server's. */
  tls?: boolean | Bun.TLSOptions;
}

const LAYOUT_VERSION = "v1";

/** Counters in Redis or Valkey, shared by every host. A key's stacked rules take one script call, on Redis's clock. */
export class RedisStore implements Store {
  readonly isAsync = true;
  readonly #connection: Connection;
  readonly #script: ScriptRunner;
  /** What every key starts with. The braces make a hash tag, which puts a caller's counters on one cluster node. */
  readonly #head: string;
  readonly #watchdog: Watchdog;

  constructor(urlOrClient: string | RedisClientLike, options: RedisStoreOptions = {}) {
    rejectUnknownOptions(options, ["prefix", "timeoutMs", "password", "tls"], "new RedisStore()");
    const { prefix = "flasgo", timeoutMs = 100, password, tls } = options;
    if (typeof prefix !== "string" || !/^[^{}]+$/.test(prefix)) {
      throw new TypeError(`The prefix ${Bun.inspect(prefix)} will not do. Give text without braces, such as "shop".`);
    }
    if (typeof urlOrClient !== "string" && (password !== undefined || tls !== undefined)) {
      throw new TypeError("`password` and `tls` go with a URL. Set them on the client that you pass, or pass a URL.");
    }
    this.#head = `${prefix}:${LAYOUT_VERSION}:{k:`;
    this.#watchdog = new Watchdog(checkTimeout(timeoutMs), () => this.#connection.noteSilence());
    this.#connection =
      typeof urlOrClient === "string" ? new OwnConnection(fullUrl(urlOrClient, password), tls) : borrow(urlOrClient);
    this.#script = new ScriptRunner(this.#connection, this.#watchdog);
  }

  consume(key: string, limits: readonly Limit[], costs: readonly number[]): Promise<Verdict[]> {
    return this.#run("consume", key, limits, costs);
  }

  peek(key: string, limits: readonly Limit[], costs: readonly number[]): Promise<Verdict[]> {
    return this.#run("peek", key, limits, costs);
  }

  async refund(key: string, limits: readonly Limit[], costs: readonly number[], chargedAt?: number): Promise<void> {
    await this.#run("refund", key, limits, costs, chargedAt);
  }

  async reset(key: string | undefined, limits: readonly Limit[]): Promise<void> {
    this.#script.flush();
    if (key !== undefined) await this.#watchdog.watch(this.#connection.send("del", this.#keysOf(key, limits)));
    else await Promise.all(this.#connection.servers().map((server) => this.#resetAll(server, limits)));
  }

  /** Closes the connection, unless it came from a client that was passed in. The counters stay in Redis. */
  close(): void {
    this.#script.flush();
    this.#connection.close();
  }

  #keysOf(key: string, limits: readonly Limit[]): string[] {
    const tagged = `${this.#head}${key.replace(/[%{}]/g, encodeURIComponent)}}:`;
    return limits.map(({ name }) => tagged + name);
  }

  #run(
    mode: Call["mode"],
    key: string,
    limits: readonly Limit[],
    costs: readonly number[],
    chargedAt?: number,
  ): Promise<Verdict[]> {
    return this.#script.run({ mode, keys: this.#keysOf(key, limits), limits, costs, chargedAt });
  }

  async #resetAll(server: Send, limits: readonly Limit[]): Promise<void> {
    const names = new Set(limits.map(({ name }) => name));
    const pattern = `${this.#head.replace(/[\\*?[\]]/g, "\\$&")}*`;
    const isOurs = (key: string): boolean => names.has(key.slice(key.indexOf("}:") + 2));
    let packed = "0";
    do {
      const page = await this.#watchdog.watch(server("scan", [packed, "MATCH", pattern, "COUNT", "500"]));
      const [next, keys] = page as [string, string[]];
      // One command for each key, since a cluster refuses one that spans slots.
      await Promise.all(keys.filter(isOurs).map((key) => this.#watchdog.watch(this.#connection.send("del", [key]))));
      packed = next;
    } while (packed !== "0");
  }
}

function fullUrl(text: string, password: string | undefined): string {
  const url = /^(?:redis|valkey)[\w+]*:\/\//.test(text) ? URL.parse(text) : null;
  // The text is left out, as it may hold a password.
  if (url === null) throw new TypeError('The Redis URL is not valid. Write it as "redis://user:password@host:6379/0".');
  if (password === undefined) return text;
  if (url.host === "") throw new TypeError("`password` needs a URL with a host. For a Unix socket, pass a client.");
  url.password = encodeURIComponent(password);
  return url.href;
}
