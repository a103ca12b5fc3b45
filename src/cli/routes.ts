import { INSPECT } from "../app/inspection.ts";
import type { RouteEndpoint } from "../app/request/endpoint.ts";
import { cannotBeForged } from "../auth/access.ts";
import { isSafeMethod } from "../http/status.ts";
import type { Command } from "./command.ts";
import { loadApp } from "./load-app.ts";

/** One entry of `flasgo routes --json`. */
interface RouteRow {
  methods: readonly string[];
  path: string;
  name: string | null;
  auth: { backend: string; require: string[]; admitsAnonymous: boolean } | null;
  limits: readonly string[];
  /** `exempt` is a route that a forged request can reach; `not needed` is one where it could do no harm. */
  csrf: "checked" | "exempt" | "not needed";
}

export const routesCommand: Command = {
  usage: "routes [APP] [--json]",
  summary: "List the routes with their auth, limits and CSRF exemptions.",
  options: { json: { type: "boolean" } },
  async run(target, { json }) {
    const { endpoints } = (await loadApp(target))[INSPECT]();
    const rows = endpoints.map(rowOf).sort((a, b) => a.path.localeCompare(b.path, "en"));
    return { output: json ? JSON.stringify(rows, null, 2) : table(rows) };
  },
};

function rowOf({ route, access, backend, checksCsrf, limits }: RouteEndpoint): RouteRow {
  const isSocket = route.kind === "websocket";
  const isHarmless = (!isSocket && route.methods.every(isSafeMethod)) || cannotBeForged(access, backend);
  const require = access?.permissions.map((permission) => permission.name || "custom") ?? [];
  return {
    methods: isSocket ? ["WS"] : route.methods,
    path: route.path,
    name: route.name ?? null,
    auth: access ? { backend: access.backend, require, admitsAnonymous: access.admitsAnonymous } : null,
    limits,
    csrf: checksCsrf ? "checked" : isHarmless ? "not needed" : "exempt",
  };
}

function table(rows: readonly RouteRow[]): string {
  const lines = [
    ["METHODS", "PATH", "NAME", "AUTH", "LIMITS", "CSRF"],
    ...rows.map(({ methods, path, name, auth, limits, csrf }) => [
      methods.join(","),
      path,
      name ?? "-",
      auth ? [auth.backend, ...auth.require].join(" + ") : "public",
      limits.join("; ") || "none",
      { checked: "checked", exempt: "EXEMPT", "not needed": "-" }[csrf],
    ]),
  ];
  const widths = (lines[0] as string[]).map((_, column) =>
    Math.max(...lines.map((line) => Bun.stringWidth(line[column] ?? ""))),
  );
  const pad = (cell: string, column: number): string =>
    cell + " ".repeat((widths[column] as number) - Bun.stringWidth(cell));
  return lines.map((line) => line.map(pad).join("  ").trimEnd()).join("\n");
}
