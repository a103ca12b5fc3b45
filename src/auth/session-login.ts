import type { FlasgoRequest, Session, User } from "../http/types.ts";
import { randomToken } from "../security/signer.ts";
import type { AuthBackend, AuthResult } from "./backend.ts";
import { isUserId } from "./user.ts";

const USER_KEY = "_user_id";
const LOGIN_KEY = "_login";

/** Authenticates whoever `login()` put in the session. `loadUser` gets that id back, and gives the user or null. */
export function sessionBackend<Id extends User["id"] = User["id"]>(
  loadUser: (id: Id, req: FlasgoRequest) => AuthResult | PromiseLike<AuthResult>,
): AuthBackend {
  return {
    authenticate(req) {
      const id = req.session.get(USER_KEY);
      return isUserId(id) ? loadUser(id as Id, req) : null;
    },
    // A signed cookie cannot be guessed, and an expired one is no attack.
    hasCredentials: () => false,
    securityScheme: { type: "apiKey", in: "cookie" },
  };
}

/** A visitor's own data, such as a cart, survives logging in. Another user's does not. */
export function recordLogin(session: Session, id: User["id"]): void {
  if (session.has(USER_KEY) && session.get(USER_KEY) !== id) session.clear();
  session.set(USER_KEY, id);
  session.set(LOGIN_KEY, randomToken(12));
}

/** Different for every login, and `""` when there is none. CSRF tokens are bound to it. */
export function loginIdOf(session: Session): string {
  return String(session.get(LOGIN_KEY) ?? "");
}
