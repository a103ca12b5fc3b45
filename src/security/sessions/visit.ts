import type { User } from "../../http/types.ts";
import { andThen, attempt, type MaybePromise } from "../../support/maybe-promise.ts";
import { type CookieScope, parseScope } from "../cookie-scope.ts";
import type { OutgoingCookies } from "../outgoing-cookies.ts";
import type { Change, Contents } from "./keeper.ts";
import { FLASHES_KEY, LOGIN_KEY, REMEMBER_KEY, USER_KEY } from "./keys.ts";
import { JsonSession } from "./session.ts";
import type { FoundSession, Sessions } from "./sessions.ts";

/** One browser's login. */
export interface Login {
  readonly user: string;
  readonly login: string;
}

const NO_SCOPES: readonly CookieScope[] = [];

/** One request's dealings with its session, from the cookies that came to those that leave. */
export class SessionVisit {
  readonly session: JsonSession;
  readonly #sessions: Sessions;
  readonly #found: readonly FoundSession[];
  readonly #own: FoundSession | undefined;
  /** The user and login that the request came with. */
  readonly #user: unknown;
  readonly #login: unknown;
  #hasEndedOwn = false;
  /** What the session held when this request ended it, for a login that follows. */
  #setAside: Record<string, unknown> | undefined;

  constructor(sessions: Sessions, found: readonly FoundSession[], assertWritable: () => void) {
    this.#sessions = sessions;
    this.#found = found;
    this.#own = found.length > 1 ? visitorsOwn(found, sessions.cookie.domain !== undefined) : found[0];
    const data = this.#own?.data ?? {};
    this.#user = data[USER_KEY];
    this.#login = data[LOGIN_KEY];
    this.session = new JsonSession(data, sessions, assertWritable);
  }

  get arrivedAs(): Login | undefined {
    return this.#user === undefined ? undefined : { user: String(this.#user), login: String(this.#login) };
  }

  /** Whether the request logged in or out, or cleared the session. What a copy of the old cookie opens then ends. */
  get isReplaced(): boolean {
    const { session } = this;
    return session.wasCleared || session.get(USER_KEY) !== this.#user || session.get(LOGIN_KEY) !== this.#login;
  }

  /** True, cheaply, for the usual request, which leaves nothing to save. */
  get isAtRest(): boolean {
    return !this.session.mayHaveChanged && this.#found.length <= 1 && !(this.#own && this.#isUntidy(this.#own));
  }

  /** Where the request's cookies were set, if the settings have named another scope since. */
  get formerScopes(): readonly CookieScope[] {
    let scopes = NO_SCOPES;
    for (const { scope } of this.#found) if (scope !== this.#sessions.scope) scopes = [...scopes, parseScope(scope)];
    return scopes;
  }

  get holdsOnlyFlashes(): boolean {
    return this.session.keys().every((key) => key === FLASHES_KEY);
  }

  /** Hears that this very request has ended all of a user's sessions. */
  noteEnded(userId: string): void {
    this.#hasEndedOwn ||= this.arrivedAs?.user === userId;
    if (userOf(this.session) !== userId) return;
    this.#setAside = this.session.snapshot();
    this.session.clear();
  }

  /** Gives a user who logs in after `noteEnded` their data back. Tells whether that login outlasted the browser. */
  resume(id: User["id"]): boolean | undefined {
    const kept = this.#setAside;
    if (kept?.[USER_KEY] !== id) return undefined;
    for (const [key, value] of Object.entries(kept)) if (!this.session.has(key)) this.session.set(key, value);
    return kept[REMEMBER_KEY] !== false;
  }

  /**
   * Keeps what changed and sets the cookie. With `mayTidy` it also renews, moves and weeds cookies whose data is as it
   * came. False if the session has ended meanwhile.
   */
  save(cookies: OutgoingCookies, mayTidy: boolean): MaybePromise<boolean> {
    const { rules, cookie, keeper } = this.#sessions;
    const edit = this.#edit();
    const change = edit ?? (mayTidy ? this.#tidying() : undefined);
    if (this.#found.length > 1 && (mayTidy || change)) {
      cookies.removeBeside(rules.SESSION_COOKIE_NAME, cookie, rules.SESSION_COOKIE_SECURE);
    }
    if (change === undefined) return true;
    const saving = (): MaybePromise<boolean> =>
      andThen(keeper.save(change), (saved) => {
        // A logout removes the cookie even where its session had already ended.
        const value = change.kind === "end" && this.session.wasCleared ? "" : saved;
        if (value !== undefined) this.#setCookie(cookies, value, change);
        return value !== undefined;
      });
    // Tidying can wait for the next request, so a store that cannot write does not fail this one.
    return edit ? saving() : attempt(saving, () => true);
  }

  #edit(): Change | undefined {
    const own = this.#own;
    const json = this.session.changedJson();
    if (json === undefined) return undefined;
    const isEmpty = json === "{}";
    if (own && !isEmpty && !this.isReplaced) {
      return { kind: "continue", cookie: own.cookie, contents: this.#contents(own.since, json), isEdited: true };
    }
    const ended = own || this.isReplaced ? this.#found.map(({ cookie }) => cookie) : [];
    if (isEmpty) return ended.length > 0 ? { kind: "end", ended } : undefined;
    // Among rivals, one is the visitor's, and "Please log in" must not take its place.
    if (this.#found.length > ended.length && this.holdsOnlyFlashes) return undefined;
    // A request that came logged in must not outrun `endSessions` by logging in again.
    const needsPredecessor = this.#user !== undefined && this.session.has(USER_KEY) && !this.#hasEndedOwn;
    const contents = this.#contents(Math.floor(Date.now() / 1000), json);
    return { kind: "begin", ended, contents, needsPredecessor };
  }

  #isUntidy({ isCurrent, since, expiresAt }: FoundSession): boolean {
    return !isCurrent || this.#sessions.lifetime.isDueForRenewal(since, expiresAt);
  }

  #tidying(): Change | undefined {
    const own = this.#own;
    if (own === undefined || (this.#found.length === 1 && !this.#isUntidy(own))) return;
    const contents = this.#contents(own.since);
    // A full cookie that has no room for its start or scope stays as it is.
    if (this.#sessions.keeper.overflow(Buffer.byteLength(contents.json)) !== undefined) return;
    return { kind: "continue", cookie: own.cookie, contents, isEdited: !own.isCurrent };
  }

  /** `json` is the app's data, where the caller has it already. */
  #contents(since: number, json?: string): Contents {
    const { session } = this;
    const isReady = json !== undefined && !this.#sessions.isStamped && session.isSorted;
    return {
      json: isReady ? json : this.#sessions.serialize(session.snapshot(), since),
      userId: userOf(session),
      expiresAt: this.#sessions.lifetime.expiry(since, Date.now()),
    };
  }

  #setCookie(cookies: OutgoingCookies, value: string, change: Change): void {
    const { rules, cookie } = this.#sessions;
    const { SESSION_COOKIE_NAME: name, SESSION_COOKIE_SECURE: wantsSecure } = rules;
    // The removal goes first, as some clients take the two scopes for one.
    for (const scope of this.formerScopes) cookies.set(name, "", { ...cookie, ...scope, maxAge: 0 }, wantsSecure);
    let maxAge: number | undefined = 0;
    if (change.kind !== "end") {
      const isRemembered = this.session.get(REMEMBER_KEY) !== false;
      maxAge = isRemembered ? Math.ceil((change.contents.expiresAt - Date.now()) / 1000) : undefined;
    }
    const { domain, path, partitioned, httpOnly, sameSite } = cookie;
    cookies.set(name, value, { domain, path, partitioned, httpOnly, sameSite, maxAge }, wantsSecure);
  }
}

/**
 * A sibling subdomain can plant a session of its own, and nothing tells it from the visitor's. So several count only if
 * they are all one user's. Under a shared domain the siblings are trusted anyway, and a login outranks no login.
 */
function visitorsOwn(found: readonly FoundSession[], isShared: boolean): FoundSession | undefined {
  const logins = found.filter(({ data }) => data[USER_KEY] !== undefined);
  const rivals = isShared && logins.length > 0 ? logins : found;
  const users = new Set(rivals.map(({ data }) => data[USER_KEY]));
  if (users.size > 1 || (logins.length === 0 && !isShared)) return undefined;
  return rivals.reduce((newest, session) => (session.expiresAt > newest.expiresAt ? session : newest));
}

function userOf(session: JsonSession): string | null {
  return session.has(USER_KEY) ? String(session.get(USER_KEY)) : null;
}
