export { JsonSession as CookieSession } from "./sessions/session.ts";
