import type { FlasgoRequest } from "../../../http/types.ts";
import { CookieSession } from "../../../security/session.ts";
import { isThenable } from "../../../support/maybe-promise.ts";
import type { TemplateOptions, TemplateSource, Templates } from "../../../templates/index.ts";
import { Layers } from "../../../templates/runtime/layers.ts";
import { registerStandIn } from "../../../templates/runtime/stand-ins.ts";
import { currentRequest, RequestContext, requestScope } from "../../request/context.ts";
import type { ReplyInit } from "../../request/helpers.ts";
import { CheckedSettings } from "../../settings/load.ts";
import type { Site } from "../../site.ts";

const loadTemplates = (): typeof import("./setup.ts") => require("./setup.ts");
const loadRequestView = (): typeof import("./request-view.ts") => require("./request-view.ts");
const loadSessionView = (): typeof import("./session-view.ts") => require("./session-view.ts");

/** Gives values for every template that is rendered during a request. The handler's own values win over them. */
export type ContextProcessor = (req: FlasgoRequest) => object;

// Here rather than with the engine, so that a request is safe in a `Templates` of the app's own making too.
registerStandIn(RequestContext, (req) => new (loadRequestView().RequestView)(req));
registerStandIn(CookieSession, (session) => new (loadSessionView().SessionView)(() => session));
registerStandIn(CheckedSettings, (settings) => ({ ...settings }));

const BY_SITE = new WeakMap<Site, AppTemplates>();

/** An app's templates. The engine is loaded only once some are configured. */
export class AppTemplates {
  readonly #site: Site;
  readonly #processors: ContextProcessor[] = [];
  #templates: Templates | undefined;

  private constructor(site: Site) {
    this.#site = site;
    BY_SITE.set(site, this);
  }

  static of(site: Site): AppTemplates {
    return BY_SITE.get(site) ?? new AppTemplates(site);
  }

  configure(source: TemplateSource, options: TemplateOptions): void {
    this.#templates = loadTemplates().templatesFor(this.#site, source, options);
  }

  addContextProcessor(processor: ContextProcessor): void {
    if (typeof processor !== "function") throw new TypeError("A context processor is a function: (req) => ({ ... }).");
    this.#processors.push(processor);
  }

  render(name: string, context: object): string {
    if (this.#templates) return this.#templates.render(name, this.#withProcessed(context));
    throw new Error(
      `Cannot render "${name}": the app has no templates. Pass templateFolder to new Flasgo(), or call configureTemplates().`,
    );
  }

  /** Compiles every template, for `flasgo check`. */
  check(): { count: number; errors: Error[] } {
    return this.#templates?.check() ?? { count: 0, errors: [] };
  }

  #withProcessed(context: object): object {
    const req = this.#processors.length > 0 ? requestScope.getStore() : undefined;
    if (!req) return context;
    const layers = this.#processors.map((processor) => {
      const values = processor(req);
      if (!isThenable(values)) return values ?? {};
      throw new TypeError("A context processor cannot be async. Await the value in beforeRequest, and put it on `g`.");
    });
    return new Layers([context, ...layers.reverse()]);
  }
}

/** An HTML response from one of the app's templates. */
export function render(name: string, context: object = {}, { status, headers }: ReplyInit = {}): Response {
  const req = currentRequest("render()");
  return req.respond(AppTemplates.of(req.site).render(name, context), status, headers, "html");
}
