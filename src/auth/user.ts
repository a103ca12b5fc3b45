import type { CurrentUser, User, UserData } from "../http/types.ts";

const NO_SCOPES: readonly string[] = Object.freeze([]);
const RECORD = Symbol("record");

export const ANONYMOUS: CurrentUser = Object.freeze({
  id: "",
  scopes: NO_SCOPES,
  data: Object.freeze({}) as UserData,
  isAuthenticated: false,
});

/** Throws unless `user` is well formed: a backend that returns `true` or an error must not let anyone in. */
export function authenticatedUser(user: User): CurrentUser {
  const { id, scopes, data } = user;
  if (!isUserId(id)) throw new TypeError("An auth backend must return { id }, with a string or number, or null.");
  // `includes` on a string would find "admin" in "not-admin".
  if (scopes != null && !Array.isArray(scopes)) throw new TypeError("A user's scopes must be an array of strings.");
  const current = { id, scopes: scopes ?? NO_SCOPES, data: data ?? ({} as UserData), isAuthenticated: true };
  // Hidden, so that the record does not leak wherever the user is logged or sent.
  return data == null ? Object.defineProperty(current, RECORD, { value: user }) : current;
}

/** The app's own record of a user: `data`, or else what the backend gave. */
export function recordOf(user: CurrentUser): object {
  return (user as { [RECORD]?: object })[RECORD] ?? user.data;
}

export function isUserId(id: unknown): id is User["id"] {
  return typeof id === "string" ? id !== "" : Number.isFinite(id);
}
