// The framework's own keys in a session. Templates cannot write a key that starts with an underscore.
export const USER_KEY = "_user_id";
export const LOGIN_KEY = "_login";
export const FLASHES_KEY = "_flashes";
/** `false` where the cookie ends with the browser. */
export const REMEMBER_KEY = "_remember";
