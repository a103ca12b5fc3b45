import type { Access } from "../../auth/access.ts";
import type { AuthBackend } from "../../auth/backend.ts";
import type { CorsPolicy } from "../../security/cors.ts";
import type { MaybePromise } from "../../support/maybe-promise.ts";
import type { Hooks } from "../routes/hooks.ts";
import type { Route } from "../routes/route.ts";
import type { RequestContext } from "./context.ts";

/** One step of a route. It answers with a response, throws an error, or gives nothing to let the request on. */
export type Stage = (req: RequestContext) => MaybePromise<Response | undefined | void>;

/** What a feature owes the final response. It runs after the app's hooks, and before the cookies are written. */
export type Finisher = (req: RequestContext, response: Response) => void;

/** Everything that one kind of request goes through, fixed at start-up. */
export interface Endpoint {
  /** Undefined for the answers that no route gives: 404, 405, preflights and the like. */
  readonly route: Route | undefined;
  readonly stages: readonly Stage[];
  readonly hooks: Hooks;
  readonly finishers: readonly Finisher[];
  /** Undefined where anyone may call. */
  readonly access: Access | undefined;
  readonly cors: CorsPolicy | undefined;
  readonly maxBodyBytes: number;
  readonly hasEtags?: boolean;
  /** Whether a stage may ask for the client's address after the client could have left. */
  readonly needsAddress: boolean;
}

/** A route's endpoint, with the facts that the OpenAPI document and `flasgo routes` report. */
export interface RouteEndpoint extends Endpoint {
  readonly route: Route;
  /** The backend that `access` names. */
  readonly backend: AuthBackend | undefined;
  readonly checksCsrf: boolean;
  /** False where the origin alone is checked. */
  readonly needsCsrfToken: boolean;
  /** Each limit that applies, in words. */
  readonly limits: readonly string[];
}
