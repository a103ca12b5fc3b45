// Route lookup, from a path to the route and its parameters.
import { RegExpRouter } from "hono/router/reg-exp-router";
import { parsePattern } from "../src/routing/pattern.ts";
import { Router } from "../src/routing/router.ts";
import { median, medianRatio, printTable, timeInTurns } from "./support/report.ts";

const RESOURCES =
  "users orgs repos teams issues pulls comments labels releases projects invoices orders products carts reviews tickets webhooks tokens files events".split(
    " ",
  );
const ACTIONS = [
  "GET ",
  "POST ",
  "GET /:id",
  "PATCH /:id",
  "DELETE /:id",
  "GET /:id/history",
  "GET /:id/members",
  "POST /:id/members",
  "GET /:id/members/:member",
  "DELETE /:id/members/:member",
];
const LOOKUPS = 200_000;

type Route = [method: string, path: string];

function api(size: number): Route[] {
  return Array.from({ length: size }, (_, index): Route => {
    const [method = "", tail] = ACTIONS[index % ACTIONS.length]?.split(" ") ?? [];
    const resource = Math.floor(index / ACTIONS.length);
    return [
      method,
      `/api/v${1 + Math.floor(resource / RESOURCES.length)}/${RESOURCES[resource % RESOURCES.length]}${tail}`,
    ];
  });
}

/** Both routers get a fresh piece of a URL for each lookup, as they do in a server. */
function workload(
  routes: readonly Route[],
  find: (method: string, path: string) => [route: number, id: unknown],
): () => void {
  const origin = "http://localhost:8000";
  const requests = Array.from({ length: 1000 }, (_, turn) => {
    // Scattered, or the processor would learn the small table's order and not the large one's.
    const index = Bun.hash.xxHash32(String(turn)) % routes.length;
    const [method, path] = routes[index] as Route;
    const url = new URL(path.replace(":id", String(48_000 + turn)).replace(":member", "ada"), origin).href;
    return { index, method, url, id: path.includes(":id") ? String(48_000 + turn) : undefined };
  });
  for (const { index, method, url, id } of requests) {
    if (!Bun.deepEquals(find(method, url.slice(origin.length)), [index, id]))
      throw new Error(`${method} ${url} was misrouted.`);
  }
  return () => {
    for (let turn = 0; turn < LOOKUPS; turn++) {
      const { index, method, url } = requests[turn % requests.length] as (typeof requests)[number];
      if (find(method, url.slice(origin.length))[0] !== index) throw new Error(`${method} ${url} was misrouted.`);
    }
  };
}

function ours(routes: readonly Route[]): () => void {
  const router = new Router<number>();
  for (const [index, [method, path]] of routes.entries())
    router.add(method, parsePattern(path.replace(/:(\w+)/g, "<$1>")), index);
  return workload(routes, (method, path) => {
    const match = router.find(method, path);
    return [match?.value ?? -1, match?.params.id];
  });
}

function hono(routes: readonly Route[]): () => void {
  const router = new RegExpRouter<number>();
  for (const [index, [method, path]] of routes.entries()) router.add(method, path, index);
  return workload(routes, (method, path) => {
    const [handlers, captures] = router.match(method, path);
    const [value = -1, positions] = handlers[0] ?? [];
    return [value, positions?.id === undefined ? undefined : captures?.[positions.id as number]];
  });
}

const times = await timeInTurns({
  ours: ours(api(200)),
  hono: hono(api(200)),
  few: ours(api(100)),
  many: ours(api(10_000)),
});
const perLookup = (rounds: number[]): string => (median(rounds) / LOOKUPS).toFixed(0);
printTable(
  "Route lookup",
  ["Router", "Routes", "ns a lookup", "Ratio"],
  [
    ["Hono's RegExpRouter", "200", perLookup(times.hono), 1],
    ["flasgo-bun", "200", perLookup(times.ours), medianRatio(times.ours, times.hono)],
    ["flasgo-bun", "100", perLookup(times.few), 1],
    ["flasgo-bun", "10,000", perLookup(times.many), medianRatio(times.many, times.few)],
  ],
);
