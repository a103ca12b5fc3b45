import { type CookieOptions, isHostBound, MOST_NAMESAKES, rawCookies } from "../../http/cookies.ts";
import { isThenable, type MaybePromise } from "../../support/maybe-promise.ts";
import { type CookieScope, type ScopeRules, scopeFor, spellScope } from "../cookie-scope.ts";
import type { KeptSession, SessionKeeper } from "./keeper.ts";
import { SCOPE_KEY, SINCE_KEY } from "./keys.ts";
import { Lifetime, type LifetimeRules } from "./lifetime.ts";
import type { Capacity } from "./session.ts";

export interface SessionRules extends LifetimeRules, ScopeRules {
  readonly SESSION_COOKIE_NAME: string;
  readonly SESSION_COOKIE_HTTP_ONLY: boolean;
  readonly SESSION_COOKIE_SAME_SITE: "Strict" | "Lax" | "None";
  readonly SESSION_COOKIE_SECURE: boolean;
}

/** A live session, with what is stored beside the app's data taken out of it. */
export interface FoundSession extends KeptSession {
  /** When it began, in Unix seconds. */
  readonly since: number;
  /** The scope that its cookie was set with. */
  readonly scope: string;
  /** Whether what is stored beside its data is what would be stored now. */
  readonly isCurrent: boolean;
}

/** An app's sessions: where they are kept, for how long, and in which cookie. */
export class Sessions implements Capacity {
  readonly rules: SessionRules;
  readonly keeper: SessionKeeper;
  readonly lifetime: Lifetime;
  readonly cookie: CookieOptions & CookieScope;
  readonly scope: string;
  /** What the start and the scope add to a session's JSON. */
  readonly #reservedBytes: number;

  constructor(rules: SessionRules, basePath: string, keeper: SessionKeeper) {
    const { SESSION_COOKIE_NAME: name, SESSION_COOKIE_DOMAIN: domain, SESSION_COOKIE_PATH: path = "/" } = rules;
    if (isHostBound(name) && (domain !== undefined || path !== "/")) {
      throw new Error(
        `Browsers refuse the cookie ${name} with a domain, or a path other than "/". ` +
          "Remove SESSION_COOKIE_DOMAIN and SESSION_COOKIE_PATH, or start SESSION_COOKIE_NAME with __Secure-.",
      );
    }
    this.rules = rules;
    this.keeper = keeper;
    this.lifetime = new Lifetime(rules);
    const { SESSION_COOKIE_HTTP_ONLY: httpOnly, SESSION_COOKIE_SAME_SITE: sameSite } = rules;
    this.cookie = { ...scopeFor(name, rules, basePath), httpOnly, sameSite };
    this.scope = spellScope(this.cookie);
    const stamps = this.serialize({}, Math.floor(Date.now() / 1000));
    this.#reservedBytes = stamps === "{}" ? 0 : stamps.length - 1;
  }

  cookiesIn(header: string): readonly string[] {
    return rawCookies(header, this.rules.SESSION_COOKIE_NAME);
  }

  /** The live sessions that a `Cookie` header leads to. */
  find(header: string): MaybePromise<FoundSession[]> {
    const cookies = this.cookiesIn(header);
    // The visitor's own may be among those left unread, so none counts.
    if (cookies.length === MOST_NAMESAKES) return [];
    const kept = new Array<MaybePromise<KeptSession | undefined>>(cookies.length);
    for (let index = 0; index < kept.length; index++) kept[index] = this.keeper.open(cookies[index] as string);
    return kept.some(isThenable) ? Promise.all(kept).then(this.#live) : this.#live(kept as (KeptSession | undefined)[]);
  }

  /** The JSON to keep. The start and the scope are there only where a setting needs them. */
  serialize(data: Record<string, unknown>, since: number): string {
    if (this.lifetime.isLimited) data[SINCE_KEY] = since;
    if (this.scope !== "/") data[SCOPE_KEY] = this.scope;
    // Python Flasgo sorts its keys too.
    const keys = Object.keys(data).sort();
    return JSON.stringify(Object.fromEntries(keys.map((key) => [key, data[key]])));
  }

  /** Whether a setting has the start or the scope kept beside the app's data. */
  get isStamped(): boolean {
    return this.#reservedBytes > 0;
  }

  overflow(json: string): string | undefined {
    return this.keeper.overflow(Buffer.byteLength(json) + this.#reservedBytes);
  }

  readonly #live = (kept: readonly (KeptSession | undefined)[]): FoundSession[] => {
    const found: FoundSession[] = [];
    for (const session of kept) {
      if (session === undefined) continue;
      const { cookie, data, expiresAt } = session;
      const { [SINCE_KEY]: start, [SCOPE_KEY]: stamp } = data;
      if (start !== undefined) delete data[SINCE_KEY];
      if (stamp !== undefined) delete data[SCOPE_KEY];
      const since = typeof start === "number" ? start : this.lifetime.presumedStart(expiresAt);
      const scope = typeof stamp === "string" ? stamp : "/";
      const isCurrent = scope === this.scope && (start !== undefined || !this.lifetime.isLimited);
      if (!this.lifetime.isOver(since)) found.push({ cookie, data, expiresAt, since, scope, isCurrent });
    }
    return found;
  };
}
