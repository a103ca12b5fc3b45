import type { CurrentUser, FlasgoRequest } from "../http/types.js";
/** Decides whether a user may use a route. Anything but `true` denies, and so does throwing. */
export type Permission<Req = FlasgoRequest> = (req: Req, user: CurrentUser) => boolean | PromiseLike<boolean>;
/** Who may use a route. `true` is any user whom the backend named `default` authenticates. */
export type Authorization<Req = FlasgoRequest> = true | {
    backend?: string;
    require?: readonly Permission<Req>[];
};
/** Admits any authenticated user. */
export declare const isAuthenticated: Permission<unknown>;
/** Opens a route to anonymous callers too. Its backend still identifies those who present credentials. */
export declare const allowAny: Permission<unknown>;
/** Admits users who have this scope. */
export declare function hasScope(scope: string): Permission<unknown>;
export {};
