import type { FlasgoRequest } from "../../../http/types.js";
import type { ReplyInit } from "../../request/helpers.js";
/** Gives values for every template that is rendered during a request. The handler's own values win over them. */
export type ContextProcessor = (req: FlasgoRequest) => object;
/** An HTML response from one of the app's templates. */
export declare function render(name: string, context?: object, { status, headers }?: ReplyInit): Response;
export {};
