import type { RouteEndpoint } from "./request/endpoint.ts";

/** The method through which the `flasgo` command looks into an app. Registered, as the two may load different copies. */
export const INSPECT: unique symbol = Symbol.for("flasgo.inspect");

export interface Inspection {
  readonly endpoints: readonly RouteEndpoint[];
  checkTemplates(): { count: number; errors: readonly Error[] };
}
