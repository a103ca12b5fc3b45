import { abort, Blueprint, HttpError, jwtBackend, signJwt } from "flasgo-bun";
import { z } from "zod";
import { PLANS, type Plan } from "./plans.ts";

const LIFETIME_SECONDS = 900;

// Without JWT_SECRET, tokens last only until the next restart.
const jwt = { key: process.env.JWT_SECRET ?? crypto.getRandomValues(new Uint8Array(32)), audience: "words" };

// A real service would keep a hash of each key in its database.
const ACCOUNTS = new Map<string, { id: string; plan: Plan }>([
  ["demo-free", { id: "free-account", plan: "free" }],
  ["demo-paid", { id: "paid-account", plan: "paid" }],
]);

const Credentials = z.object({ apiKey: z.string().meta({ examples: ["demo-free"] }) });
const Token = z.object({ token: z.string(), expiresInSeconds: z.int().positive() });

export const tokenBackend = jwtBackend(jwt);
export const tokens = new Blueprint("/tokens", { doc: { tags: ["Tokens"] } });

tokens.post(
  "",
  {
    name: "createToken",
    csrf: false, // It reads no cookie and sets none.
    rateLimit: "10/minute",
    schema: { json: Credentials, returns: { 200: Token, 401: HttpError } },
    doc: { summary: "Trade an API key for a token", description: "Try `demo-free` or `demo-paid`." },
  },
  async (req) => {
    const { id, plan } = ACCOUNTS.get(req.valid.json.apiKey) ?? abort(401, "The API key is unknown. Check it.");
    const claims = { sub: id, plan, scope: PLANS[plan].scopes };
    const token = await signJwt(claims, { ...jwt, expiresInSeconds: LIFETIME_SECONDS });
    return { token, expiresInSeconds: LIFETIME_SECONDS };
  },
);
