import { rejectUnknownOptions } from "../support/suggest.ts";
import type { AuthBackend } from "./backend.ts";
import { type Authorization, allowAny, type Permission } from "./permissions.ts";

export const DEFAULT_BACKEND = "default";

/** What a route asks of its caller, once its blueprints' `authorize` options are added to its own. */
export interface Access {
  readonly backend: string;
  readonly permissions: readonly Permission[];
  readonly admitsAnonymous: boolean;
}

/** `layers` run from the outermost blueprint to the route. Undefined for a public route. */
export function combineAccess(
  layers: readonly (Authorization | false | undefined)[],
  route: string,
): Access | undefined {
  let access: Access | undefined;
  let named: string | undefined;
  for (const layer of layers) {
    if (layer === undefined) continue;
    if (layer === false) {
      access = named = undefined;
      continue;
    }
    const { backend, require: permissions = [] } =
      layer === true ? { backend: named ?? DEFAULT_BACKEND } : checked(layer, route);
    if (backend !== undefined && named !== undefined && backend !== named) {
      throw new Error(
        `${route} needs the auth backends "${named}" and "${backend}", and a route has one. Move it out of the blueprint.`,
      );
    }
    named ??= backend;
    access = {
      backend: named ?? DEFAULT_BACKEND,
      permissions: [...(access?.permissions ?? []), ...permissions],
      admitsAnonymous: (access?.admitsAnonymous ?? true) && permissions.includes(allowAny),
    };
  }
  return access;
}

/** Browsers do not attach non-ambient credentials by themselves, so a forged request cannot get past authorization. */
export function cannotBeForged(access: Access | undefined, backend: AuthBackend | undefined): boolean {
  return backend?.ambient === false && !access?.admitsAnonymous;
}

function checked(layer: Exclude<Authorization, true>, route: string): Exclude<Authorization, true> {
  const isObject = typeof layer === "object" && layer !== null && !Array.isArray(layer);
  if (isObject) rejectUnknownOptions(layer, ["backend", "require"], `authorize of ${route}`);
  const permissions: unknown = isObject && (layer.require ?? []);
  if (Array.isArray(permissions) && permissions.every((permission) => typeof permission === "function")) return layer;
  throw new Error(`authorize of ${route} must be true, false or { backend: "name", require: [permission, …] }.`);
}
