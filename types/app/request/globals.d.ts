import type { CurrentUser, FlasgoRequest, RequestState, Session } from "../../http/types.js";
/** The current request. It follows the request across `await`. */
export declare const request: FlasgoRequest;
/** The current request's session. */
export declare const session: Session;
/** The current request's user, who may be anonymous. */
export declare const currentUser: CurrentUser;
/** The current request's `state`. */
export declare const g: RequestState;
export {};
