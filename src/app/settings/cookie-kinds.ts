import { type Kind, matching } from "./kinds.ts";

const domain = matching(/^\.?[a-z\d-]+(?:\.[a-z\d-]+)*$/i, 'a domain in ASCII, with no scheme or port: "example.com"');

export const cookieDomain = unsettable({ check: (value) => domain.check(value).toLowerCase().replace(/^\./, "") });
export const cookiePath = unsettable(matching(/^\/[!-:=?-~]{0,255}$/, 'a percent-encoded path such as "/shop"'));

// A settings file that comes from Flask has None or False for these.
function unsettable(kind: Kind<string>): Kind<string | undefined> {
  return { check: (value) => (value === null || value === false || value === "" ? undefined : kind.check(value)) };
}
