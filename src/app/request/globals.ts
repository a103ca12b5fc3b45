import type { CurrentUser, FlasgoRequest, RequestState, Session } from "../../http/types.ts";
import { currentRequest, type RequestContext, requestScope } from "./context.ts";

/** The current request. It follows the request across `await`. */
export const request: FlasgoRequest = following("request", (req) => req);

/** The current request's session. */
export const session: Session = following("session", (req) => req.session);

/** The current request's user, who may be anonymous. */
export const currentUser: CurrentUser = following("currentUser", (req) => req.user);

/** The current request's `state`. */
export const g: RequestState = following("g", (req) => req.state);

function following<T extends object>(name: string, pick: (req: RequestContext) => T): T {
  const target = (): T => pick(currentRequest(`\`${name}\``));
  return new Proxy({} as T, {
    get(_, key) {
      // Consoles and module loaders probe these on whatever they are given.
      if ((typeof key === "symbol" || key === "then") && !requestScope.getStore()) return undefined;
      const object = target();
      const value: unknown = Reflect.get(object, key);
      const isMethod = typeof value === "function" && key !== "constructor" && !Object.hasOwn(object, key);
      return isMethod ? value.bind(object) : value;
    },
    set: (_, key, value) => Reflect.set(target(), key, value),
    has: (_, key) => Reflect.has(target(), key),
    deleteProperty: (_, key) => Reflect.deleteProperty(target(), key),
    ownKeys: () => Reflect.ownKeys(target()),
    getOwnPropertyDescriptor(_, key) {
      const descriptor = Reflect.getOwnPropertyDescriptor(target(), key);
      return descriptor && { ...descriptor, configurable: true };
    },
  });
}
