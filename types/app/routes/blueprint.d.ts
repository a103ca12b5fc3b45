import type { FlasgoRequest } from "../../http/types.js";
import type { PathParams } from "../../routing/pattern.js";
import { type GroupOptions } from "./options.js";
import { RouteGroup } from "./route-group.js";
/** A group of routes under one prefix, with its own hooks and options. Add it to an app with `register`. */
export declare class Blueprint<Prefix extends string = string> extends RouteGroup<Prefix> {
    constructor(prefix: Prefix, options?: GroupOptions<FlasgoRequest<PathParams<Prefix>>>);
}
export {};
