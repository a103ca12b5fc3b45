import type { Access } from "../../auth/access.ts";
import { type AuthBackend, type AuthResult, carriesCredentials } from "../../auth/backend.ts";
import { GuessThrottle } from "../../auth/guess-throttle.ts";
import type { Permission } from "../../auth/permissions.ts";
import { authenticatedUser } from "../../auth/user.ts";
import { addressKey } from "../../http/address.ts";
import { HttpError } from "../../http/errors.ts";
import { failureCounter } from "../../security/events.ts";
import { andThen, attempt, firstResult, isThenable, type MaybePromise } from "../../support/maybe-promise.ts";
import type { RequestContext } from "../request/context.ts";
import type { Stage } from "../request/endpoint.ts";
import type { Site } from "../site.ts";

/** Finds the caller with one backend. All of the backend's routes share the stage, and so its lockout. */
export function authentication(name: string, backend: AuthBackend, site: Site): Stage {
  const rejections = failureCounter(site.failureAllowance);
  const throttle = rejections && new GuessThrottle(rejections);

  const verify = (req: RequestContext): MaybePromise<AuthResult> =>
    andThen(backend.authenticate(req), (user) => {
      if (!user) site.events.log(req, "authentication", "The credentials were rejected.", { backend: name });
      return user;
    });

  const identify = (req: RequestContext): AuthResult | PromiseLike<AuthResult> => {
    if (!carriesCredentials(backend, req)) return backend.authenticate(req);
    return throttle ? throttle.run(addressKey(req.clientIp), () => verify(req)) : verify(req);
  };

  const fail = (req: RequestContext, error: unknown): void => {
    if (error instanceof HttpError) {
      site.events.log(req, "authentication", error.detail, { backend: name });
      // A public route has no need of the credentials that are locked out, and may have its own use for the header.
      if (error.status !== 429 || req.endpoint.access) throw error;
    } else req.logError(`the auth backend "${name}" failed`, error);
  };

  const admitLater = (req: RequestContext, user: PromiseLike<AuthResult>): Promise<void> =>
    Promise.resolve(user)
      .then((found) => admit(req, found))
      .catch((error: unknown) => fail(req, error));

  return (req) => {
    try {
      const user = identify(req);
      return isThenable(user) ? admitLater(req, user) : admit(req, user);
    } catch (error) {
      return fail(req, error);
    }
  };
}

function admit(req: RequestContext, user: AuthResult): void {
  if (user) req.user = authenticatedUser(user);
}

export function authorization({ permissions, admitsAnonymous }: Access, backend: AuthBackend): Stage {
  const deny = (req: RequestContext, permission?: Permission): never => {
    const { events } = req.site;
    if (req.user.isAuthenticated) {
      const error = new HttpError(403, "You do not have permission for this. Use an account that has.");
      throw events.refuse(
        req,
        "permission",
        error,
        `The user ${req.user.id} failed ${permission?.name || "a permission"}.`,
      );
    }
    // Being anonymous is ordinary, so it is logged and never throttled. Rejected credentials are logged already.
    if (!carriesCredentials(backend, req)) events.log(req, "authentication", "No credentials were sent.");
    const headers: Record<string, string> = backend.challenge ? { "www-authenticate": backend.challenge } : {};
    throw new HttpError(401, "Authentication is required. Log in, or send valid credentials.", { headers });
  };

  return (req) => {
    if (!admitsAnonymous && !req.user.isAuthenticated) deny(req);
    if (permissions.length === 0) return;
    return firstResult(permissions, (permission) =>
      andThen(isGranted(permission, req), (granted) => (granted ? undefined : deny(req, permission))),
    );
  };
}

function isGranted(permission: Permission, req: RequestContext): MaybePromise<boolean> {
  return attempt(
    () => andThen(permission(req, req.user), (verdict) => verdict === true),
    (error) => {
      if (error instanceof HttpError) throw error;
      req.logError("a permission failed", error);
      return false;
    },
  );
}
