import { type Pattern, parsePattern, shapeOf } from "../routing/pattern.ts";
import { buildUrl, type UrlValues } from "../routing/url-builder.ts";
import { didYouMean } from "../support/suggest.ts";
import { type Group, type GroupOptions, labelOf, type Route, type RouteOptions } from "./route.ts";

/** The routes of an app or blueprint, nested ones included. Conflicts are refused as routes are added. */
export class RouteTable {
  readonly routes: Route[] = [];
  readonly group: Group;
  readonly #prefix: string;
  readonly #byShape = new Map<string, Route[]>();
  readonly #byName = new Map<string, Route>();
  #closedBecause: string | undefined;

  constructor(prefix: string, group: Group) {
    if (prefix !== "") parsePattern(prefix);
    checkValues(group.options, `the blueprint ${prefix}`);
    this.#prefix = prefix.replace(/\/$/, "");
    this.group = group;
  }

  add(
    kind: Route["kind"],
    methods: readonly string[],
    path: string,
    options: RouteOptions,
    handler: Route["handler"],
  ): void {
    // A blueprint's "" is its bare prefix.
    const pattern = path === "" && this.#prefix !== "" ? [] : parsePattern(path);
    checkValues(options, `the route ${path}`);
    this.#insert({ kind, methods, path, pattern, name: options.name, options, groups: [], handler });
  }

  absorb(inner: RouteTable): void {
    if (inner === this) throw new Error("A blueprint cannot be registered on itself.");
    this.assertOpen("register");
    inner.close("this blueprint is already registered. Set it up before register()");
    for (const route of inner.routes) this.#insert(route);
  }

  close(reason: string): void {
    this.#closedBecause = reason;
  }

  /** Set-up that came too late would silently miss requests, so it is an error. */
  assertOpen(what: string): void {
    if (this.#closedBecause !== undefined) throw new Error(`Too late for ${what}: ${this.#closedBecause}.`);
  }

  hasName(name: string): boolean {
    return this.#byName.has(name);
  }

  urlFor(name: string, values: UrlValues): string {
    const route = this.#byName.get(name);
    if (route) return buildUrl(name, route.pattern, values);
    const hint = didYouMean(name, this.#byName.keys()) || ` Give a route the option { name: "${name}" }.`;
    throw new Error(`No route is named "${name}".${hint}`);
  }

  #insert(inner: Route): void {
    this.assertOpen(`the route ${inner.path}`);
    const path = this.#prefix + inner.path;
    const groupName = this.group.options.name;
    const route: Route = {
      ...inner,
      path,
      pattern: this.#prefix === "" ? inner.pattern : parsePattern(path),
      name: groupName && inner.name ? `${groupName}.${inner.name}` : inner.name,
      groups: [this.group, ...inner.groups],
    };

    const namesake = route.name === undefined ? undefined : this.#byName.get(route.name);
    if (namesake && namesake.path !== path) {
      throw new Error(`The name "${route.name}" is taken by ${labelOf(namesake)}. Give ${labelOf(route)} another.`);
    }
    const keys = patternsOf(route).flatMap((pattern) => route.methods.map((method) => `${method} ${shapeOf(pattern)}`));
    for (const key of keys) {
      const twin = this.#byShape.get(key)?.find((other) => !canShare(route, other));
      if (twin)
        throw new Error(`${labelOf(route)} matches the same requests as ${labelOf(twin)}. Remove or change one.`);
    }
    for (const key of keys) this.#byShape.set(key, [...(this.#byShape.get(key) ?? []), route]);
    if (route.name !== undefined) this.#byName.set(route.name, route);
    this.routes.push(route);
  }
}

// A page and its WebSocket may have one path: the Upgrade header tells their requests apart.
function canShare(a: Route, b: Route): boolean {
  return a.path === b.path && [a.kind, b.kind].sort().join() === "handler,websocket";
}

/** What a route matches. A mount takes its prefix and everything under it. */
export function patternsOf(route: Route): Pattern[] {
  if (route.kind !== "mount") return [route.pattern];
  const prefix = route.path.replace(/\/$/, "");
  return [prefix, `${prefix}/`, `${prefix}/<path:_rest>`].filter(Boolean).map(parsePattern);
}

function checkValues({ csrf, anyHost, maxBodyBytes = 0 }: GroupOptions, where: string): void {
  if (![csrf, anyHost].every((flag) => flag === undefined || typeof flag === "boolean")) {
    throw new TypeError(`csrf and anyHost of ${where} must be true or false.`);
  }
  if (!Number.isSafeInteger(maxBodyBytes) || maxBodyBytes < 0) {
    throw new TypeError(`maxBodyBytes of ${where} must be a whole number of bytes, such as 10 * 1024 * 1024.`);
  }
}
