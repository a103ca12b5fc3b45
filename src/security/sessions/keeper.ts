import type { MaybePromise } from "../../support/maybe-promise.ts";

/** A session that a cookie led to. */
export interface KeptSession {
  readonly cookie: string;
  readonly data: Record<string, unknown>;
  /** In Unix milliseconds. */
  readonly expiresAt: number;
}

/** What a session is to hold from now on. */
export interface Contents {
  readonly json: string;
  readonly userId: string | null;
  readonly expiresAt: number;
}

/** What a request did to its session. */
export type Change =
  /** The same session goes on. Without `isEdited`, only its expiry moves. */
  | { readonly kind: "continue"; readonly cookie: string; readonly contents: Contents; readonly isEdited: boolean }
  /** A new session takes the place of `ended`. With `needsPredecessor`, only if one of those was still there. */
  | {
      readonly kind: "begin";
      readonly ended: readonly string[];
      readonly contents: Contents;
      readonly needsPredecessor: boolean;
    }
  | { readonly kind: "end"; readonly ended: readonly string[] };

/** Where sessions are kept: in the cookie itself, or in a store that the cookie is the key to. */
export interface SessionKeeper {
  open(cookie: string): MaybePromise<KeptSession | undefined>;
  /** Gives the cookie's new value, which is `""` for none. Undefined if the session has ended meanwhile. */
  save(change: Change): MaybePromise<string | undefined>;
  /** What is wrong with keeping JSON of this size, or undefined if it fits. */
  overflow(jsonBytes: number): string | undefined;
}
