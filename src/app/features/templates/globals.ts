import { Markup } from "../../../http/markup.ts";
import type { CurrentUser } from "../../../http/types.ts";
import type { UrlValues } from "../../../routing/url-builder.ts";
import { bound } from "../../../templates/runtime/access.ts";
import { BoundBuiltin, takes } from "../../../templates/runtime/builtin.ts";
import { isIn } from "../../../templates/runtime/collections.ts";
import { readMember } from "../../../templates/runtime/sandbox.ts";
import { isTruthy, TemplateObject, tuple, usable } from "../../../templates/runtime/values.ts";
import { currentRequest, type RequestContext, requestScope } from "../../request/context.ts";
import { getFlashedMessages, urlFor } from "../../request/helpers.ts";
import type { Site } from "../../site.ts";
import { RequestView, SessionView } from "./views.ts";

const flashedMessages = takes("with_categories? category_filter?", (_, withCategories = false, wanted = null) =>
  getFlashedMessages()
    .filter(({ category }) => !isTruthy(wanted) || isIn(category, wanted))
    .map(({ category, message }) => (isTruthy(withCategories) ? tuple([category, message]) : message)),
);

/** The names that Flask gives every template. Those that need a request are undefined outside one. */
export function flaskGlobals(site: Site): object {
  return {
    get request() {
      return during((req) => new RequestView(req));
    },
    get session() {
      return during((req) => new SessionView(() => req.session));
    },
    get g() {
      return during((req) => req.state);
    },
    get current_user() {
      return during((req) => new UserView(req.user));
    },
    get_flashed_messages: new BoundBuiltin("get_flashed_messages", flashedMessages, null),
    url_for: (name: unknown, values: UrlValues = {}): string => urlIn(site, String(name), values),
    csrf_token: (): string => currentRequest("csrf_token()").csrfToken(),
    csrf_input(): Markup {
      const name = Bun.escapeHTML(site.settings.CSRF_FIELD_NAME);
      const token = Bun.escapeHTML(currentRequest("csrf_input()").csrfToken());
      return new Markup(`<input type="hidden" name="${name}" value="${token}">`);
    },
  };
}

function during(view: (req: RequestContext) => object): object | undefined {
  const req = requestScope.getStore();
  return req && view(req);
}

function urlIn(site: Site, name: string, { _scheme, _method, ...values }: UrlValues): string {
  if (requestScope.getStore()) {
    const url = urlFor(name, values);
    // Only these two, since `**request.args` would let a visitor choose "javascript".
    return _scheme === "http" || _scheme === "https" ? url.replace(/^https?/, _scheme) : url;
  }
  const { _external, ...rest } = values;
  if (_external) throw new Error("Outside a request, url_for does not know the host. Put the origin before its path.");
  return site.table.urlFor(name, rest);
}

/** Flask-Login's `current_user`. What it does not have is looked for in the user's data. */
class UserView extends TemplateObject {
  readonly typeName = "user";
  readonly #user: CurrentUser;

  constructor(user: CurrentUser) {
    super();
    this.#user = user;
  }

  override attribute(name: string): unknown {
    const { id, scopes, data, isAuthenticated } = this.#user;
    switch (name) {
      case "id":
        return id;
      // A copy, so that a template cannot grant a scope.
      case "scopes":
        return [...scopes];
      case "data":
        return data;
      case "is_authenticated":
        return isAuthenticated;
      case "is_anonymous":
        return !isAuthenticated;
      case "get_id":
        return () => (isAuthenticated ? String(id) : null);
      default:
        return bound(readMember(usable(data) as object, name), data);
    }
  }
}
