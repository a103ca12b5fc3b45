import type { FlasgoRequest } from "../../http/types.ts";
import type { PathParams } from "../../routing/pattern.ts";
import { rejectUnknownOptions } from "../../support/suggest.ts";
import { GROUP_OPTIONS, type GroupOptions } from "./options.ts";
import { RouteGroup } from "./route-group.ts";

/** A group of routes under one prefix, with its own hooks and options. Add it to an app with `register`. */
export class Blueprint<Prefix extends string = string> extends RouteGroup<Prefix> {
  constructor(prefix: Prefix, options: GroupOptions<FlasgoRequest<PathParams<Prefix>>> = {}) {
    rejectUnknownOptions(options, GROUP_OPTIONS, `the blueprint ${prefix}`);
    super(prefix, options as GroupOptions);
  }
}
