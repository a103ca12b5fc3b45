import { MemoryStore } from "flasgo-bun/ratelimit";
import { makeApp } from "../../support/app.ts";
import { fakeClock } from "./stores.ts";

export const ok = () => "ok";

export const byHeader = (req) => req.headers.get("x-user");

export const as = (user: string) => ({ headers: { "x-user": user } });

/** An app whose limiter runs on `clock`. `send` takes a path, or a method and a path. */
export function limitedApp(rateLimit = {}, options = {}) {
  const clock = fakeClock();
  const { app, logs } = makeApp({
    ...options,
    rateLimit: { store: new MemoryStore({ now: clock.now }), ...rateLimit },
  });
  const send = (target: string, { from = "192.0.2.1", ...init } = {}): Promise<Response> => {
    const [path, method = "GET"] = target.split(" ").reverse();
    return app.testClient({ clientIp: from })[method.toLowerCase()](path, init);
  };
  /** How many of 12 requests in a row get past the limits. */
  const passes = async (target: string, init = {}): Promise<number> => {
    let count = 0;
    for (let request = 0; request < 12; request++) {
      const { status } = await send(target, init);
      if (status === 500) throw new Error(`${target} failed`, { cause: logs.at(-1)?.err });
      if (status !== 429) count++;
    }
    return count;
  };
  return { app, logs, clock, send, passes };
}

export function quotaHeaders({ headers }: Response): Record<string, string> {
  return Object.fromEntries([...headers].filter(([name]) => /ratelimit|retry/.test(name)));
}
