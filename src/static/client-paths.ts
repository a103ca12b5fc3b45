// `join(folder, name)` hides a client's `..` from whoever gets the result, so the request's own values are asked.
import { posix } from "node:path";

/**
 * Whether `value`, if it was joined into `path`, has led it out of its folder or into a hidden one.
 * A bare `..` leaves no trace in the path, so it counts wherever the app may have used it.
 */
export function leadsAstray(value: string, path: string, mayBeUsed: boolean, appRoot: string): boolean {
  // Apps often decode a value again.
  const given = spelling(value.replace(/%(?:2[ef]|5c)/gi, decodeURIComponent));
  if (!/^\/|(?:^|\/)\./.test(given)) return false;

  const target = spelling(`/${path}/`).replace(/^\/+/, "/");
  const segments = given.split("/");
  if (segments.some((segment) => /^\.(?!\.?$)/.test(segment) && target.includes(`/${segment}/`))) return true;

  const joined = posix.normalize(given);
  // `resolve` starts again at an absolute value. The app may still add an ending.
  if (given.startsWith("/") && posix.isAbsolute(spelling(path)) && stemOf(target) === stemOf(joined)) return true;
  if (!segments.includes("..")) return false;
  const rest = stemOf(joined.replace(/^\/?(?:\.{1,2}(?:\/|$))*/, ""));
  if (rest === "") return mayBeUsed;
  if (mayBeUsed) return target.includes(`/${rest}`);
  // The folders above the app are in each of its own paths, as `/home` is, whatever `?next=../home` says.
  const root = spelling(`${appRoot}/`);
  const from = target.startsWith(root) ? root.length - `/${rest}/`.length : 0;
  return ["/", "."].some((next) => target.includes(`/${rest}${next}`, from));
}

function spelling(path: string): string {
  return path.replaceAll("\\", "/").toLowerCase().normalize();
}

function stemOf(path: string): string {
  const trimmed = path.endsWith("/") ? path.slice(0, -1) : path;
  const nameAt = trimmed.lastIndexOf("/") + 1;
  const dotAt = trimmed.indexOf(".", nameAt + 1);
  return dotAt === -1 ? trimmed : trimmed.slice(0, dotAt);
}
