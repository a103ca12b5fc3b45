// `user == current_user`. Python has a class to compare; here a user and a post may both be plain rows with id 1.

import { recordOf } from "../../../auth/user.ts";
import type { CurrentUser } from "../../../http/types.ts";
import { spend } from "../../../templates/limits.ts";

type Fields = Readonly<Record<string, unknown>>;

/** Whether `other` is the logged-in user's own record. Undefined if it has their id and may be of another kind. */
export function isRecordOf(user: CurrentUser, other: unknown): boolean | undefined {
  if (!user.isAuthenticated || typeof other !== "object" || other === null) return false;
  const [own, record] = [recordOf(user) as Fields, other as Fields];
  if (record === own) return true;
  if (record.isAuthenticated === true && "scopes" in record && "data" in record) return record.id === user.id;

  const key = idKeyOf(own, user.id);
  if (record[key] == null || String(record[key]) !== String(own[key] ?? user.id)) return false;
  if (record.data === own) return true;
  if (isInstance(own) && isInstance(record))
    return record instanceof own.constructor || own instanceof record.constructor;
  return hasSameFields(own, record, key) || undefined;
}

function idKeyOf(own: Fields, id: CurrentUser["id"]): string {
  const usual = ["id", "_id"].find((key) => own[key] !== undefined);
  return usual ?? Object.keys(own).find((key) => /(?:^|_|^u|^uu)id$|Id$/.test(key) && own[key] === id) ?? "id";
}

// Rows of bun:sqlite have a prototype of their own, but no class.
function isInstance(value: object): boolean {
  return typeof value.constructor === "function" && value.constructor !== Object;
}

function hasSameFields(own: Fields, record: Fields, idKey: string): boolean {
  const keys = Object.keys(record).filter((key) => key !== idKey);
  spend(keys.length);
  // A post that is joined with its author's name agrees with the user too, but has fields that no user has.
  if (!keys.every((key) => key in own)) return false;
  const texts = keys.filter((key) => typeof own[key] === "string" && own[key] !== "");
  // Most rather than all, as a field such as `last_seen` can change between two reads.
  return 2 * texts.filter((key) => own[key] === record[key]).length > texts.length;
}
