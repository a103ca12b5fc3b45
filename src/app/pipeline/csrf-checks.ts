import { HttpError } from "../../http/errors.ts";
import { isFormType } from "../../http/form-parser.ts";
import { isSafeMethod } from "../../http/status.ts";
import { OriginPolicy } from "../../security/origins.ts";
import type { RequestContext } from "../request/context.ts";
import type { Stage } from "../request/endpoint.ts";
import type { Site } from "../site.ts";

const ORIGIN_ADVICE = "If the origin is yours, add it to CSRF_TRUSTED_ORIGINS. Behind a proxy, set TRUSTED_PROXIES.";

export function originCheck({ settings }: Site, subject: "request" | "handshake"): Stage | undefined {
  if (!settings.CSRF_CHECK_ORIGIN) return undefined;
  const origins = new OriginPolicy(settings.CSRF_TRUSTED_ORIGINS);
  // Browsers name the origin in every handshake, so one without it carries nobody else's cookies.
  const requireOrigin = subject === "request" && settings.CSRF_REQUIRE_ORIGIN;
  return (req) => {
    if (subject === "request" && isSafeMethod(req.method)) return;
    const objection = origins.objection(req, requireOrigin);
    if (objection !== undefined) throw refusal(req, objection, ORIGIN_ADVICE);
  };
}

export function tokenCheck({ settings }: Site): Stage {
  const { CSRF_COOKIE_NAME: cookie, CSRF_HEADER_NAME: header, CSRF_FIELD_NAME: field } = settings;
  const badToken = (req: RequestContext): HttpError =>
    refusal(
      req,
      `The CSRF token is missing, wrong or out of date. Reload the page, or send the ${cookie} cookie and its value ` +
        `in the ${header} header or the ${field} form field.`,
      "Put {{ csrf_input() }} in the form. For a webhook that proves itself another way, set csrf: false.",
    );

  return (req) => {
    if (isSafeMethod(req.method) || req.browser.acceptsCsrfToken(req.headers.get(header))) return;
    if (req.browser.sentCsrfCookie === null || !isFormType(req.contentType)) throw badToken(req);
    return req.form().then((form) => {
      if (!req.browser.acceptsCsrfToken(form.get(field))) throw badToken(req);
    });
  };
}

function refusal(req: RequestContext, detail: string, advice: string): HttpError {
  req.browser.ensureCsrfCookie();
  return req.site.events.refuse(req, "csrf", new HttpError(403, detail, { code: "csrf_failed" }), advice);
}
