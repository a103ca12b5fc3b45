import { MAX_COOKIE_BYTES } from "../http/cookies.ts";
import type { Session, SessionData } from "../http/types.ts";
import { SessionCodec } from "./session-codec.ts";

/** A session that knows whether it changed, also through an array or object that `get` handed out. */
export class CookieSession implements Session {
  readonly #cookieName: string;
  readonly #assertWritable: () => void;
  #data: Record<string, unknown>;
  /** The JSON from before anything could have changed. Unset while nothing could have. */
  #baseline: string | undefined;

  constructor(cookieName: string, data: Record<string, unknown>, assertWritable: () => void) {
    this.#assertWritable = assertWritable;
    this.#cookieName = cookieName;
    this.#data = data;
  }

  get<Key extends keyof SessionData & string>(key: Key): SessionData[Key] | undefined {
    const value = this.has(key) ? this.#data[key] : undefined;
    if (typeof value === "object" && value !== null) this.#expectChange();
    return value as SessionData[Key] | undefined;
  }

  set<Key extends keyof SessionData & string>(key: Key, value: SessionData[Key]): void {
    if (value instanceof Map || value instanceof Set || value instanceof Promise || typeof value === "function") {
      throw new TypeError(`The session holds JSON, and the value for "${key}" is not. Store a plain object or array.`);
    }
    this.#assertWritable();
    this.#expectChange();
    // A computed key defines a property, so "__proto__" stays data.
    const changed = { ...this.#data, [key]: value };
    this.#checkSize(JSON.stringify(changed));
    this.#data = changed;
  }

  has(key: string): boolean {
    return Object.hasOwn(this.#data, key) && this.#data[key] !== undefined;
  }

  delete(key: string): boolean {
    if (!this.has(key)) return false;
    this.#assertWritable();
    this.#expectChange();
    return delete this.#data[key];
  }

  pop<Key extends keyof SessionData & string>(key: Key): SessionData[Key] | undefined {
    const value = this.get(key);
    this.delete(key);
    return value;
  }

  clear(): void {
    this.#assertWritable();
    this.#expectChange();
    this.#data = {};
  }

  /** The keys that hold a value. */
  keys(): string[] {
    return Object.keys(this.#data).filter((key) => this.has(key));
  }

  /** Whether `set(key, value)` would keep the cookie within what browsers store. */
  hasRoomFor(key: string, value: unknown): boolean {
    return this.#cookieSize(JSON.stringify({ ...this.#data, [key]: value })) <= MAX_COOKIE_BYTES;
  }

  /** The JSON to store, or undefined if the session is as it came. */
  changedJson(): string | undefined {
    if (this.#baseline === undefined) return undefined;
    const json = JSON.stringify(this.#data);
    if (json === this.#baseline) return undefined;
    this.#checkSize(json);
    // Python Flasgo sorts its keys too.
    const keys = Object.keys(this.#data);
    const sorted = keys.toSorted();
    if (sorted.every((key, index) => key === keys[index])) return json;
    return JSON.stringify(Object.fromEntries(sorted.map((key) => [key, this.#data[key]])));
  }

  #expectChange(): void {
    this.#baseline ??= JSON.stringify(this.#data);
  }

  #cookieSize(json: string): number {
    return this.#cookieName.length + SessionCodec.encodedLength(json);
  }

  #checkSize(json: string): void {
    const size = this.#cookieSize(json);
    if (size <= MAX_COOKIE_BYTES) return;
    throw new RangeError(
      `The session cookie would be ${size} bytes, and browsers keep at most ${MAX_COOKIE_BYTES}. ` +
        "Keep large values in a database, and only their id in the session.",
    );
  }
}
