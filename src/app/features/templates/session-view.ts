import * as keys from "../../../security/sessions/keys.ts";
import type { JsonSession } from "../../../security/sessions/session.ts";
import { TemplateSecurityError } from "../../../templates/errors.ts";

const FRAMEWORK_KEYS: readonly unknown[] = Object.values(keys);

/** The session as a mapping. Its cookie is not read, and the response does not vary on it, until it is used. */
export class SessionView extends Map<string, unknown> {
  readonly #open: () => JsonSession;

  constructor(open: () => JsonSession) {
    super();
    this.#open = open;
  }

  override get size(): number {
    return this.#open().keys().length;
  }

  override get(key: string): unknown {
    const value = this.#open().get(key);
    // A copy, or `session._flashes.append()` would change it in place.
    return FRAMEWORK_KEYS.includes(String(key)) ? structuredClone(value) : value;
  }

  override has(key: string): boolean {
    return this.#open().has(key);
  }

  override set(key: string, value: unknown): this {
    this.#open().set(ownKey(key), value);
    return this;
  }

  override delete(key: string): boolean {
    // Flask's way to discard messages, and no more than reading them does.
    return this.#open().delete(key === keys.FLASHES_KEY ? key : ownKey(key));
  }

  /** Logs the visitor out, as in a handler. With every key gone, none of the framework's is left unguarded. */
  override clear(): void {
    this.#open().clear();
  }

  override keys(): MapIterator<string> {
    return this.#open().keys().values();
  }
}

/** As a string, since the session would make one of `("_user_id",)` too. */
function ownKey(given: unknown): string {
  const key = String(given);
  if (!FRAMEWORK_KEYS.includes(key)) return key;
  throw new TemplateSecurityError(
    `Templates may not change "${key}" in the session. Call login(), logout() or flash() in the handler.`,
  );
}
