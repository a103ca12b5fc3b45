// The framework's own keys in a session. Templates cannot write any that this module exports.
export const USER_KEY = "_user_id";
export const LOGIN_KEY = "_login";
export const FLASHES_KEY = "_flashes";
/** `false` where the cookie ends with the browser. */
export const REMEMBER_KEY = "_flasgo_remember";
/** The session's start, in Unix seconds, under an absolute limit. */
export const SINCE_KEY = "_flasgo_since";
/** The cookie's scope, unless it is the default. */
export const SCOPE_KEY = "_flasgo_scope";
