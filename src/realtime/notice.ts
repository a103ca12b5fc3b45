import type { TopicMessage } from "./subscription.ts";

/** A user whose channels are to end: all of them, or those of one login. */
export interface Logout {
  readonly user: string;
  readonly login?: string | undefined;
}

/** What one process of an app tells the others. */
export type Notice = { readonly topic: string; readonly message: TopicMessage } | Logout;

/** The form that travels through Redis. Hosts that run different versions read it, so it may only gain fields. */
export function encodeNotice(origin: string, notice: Notice): string {
  if (!("topic" in notice)) return JSON.stringify({ origin, ...notice });
  const { topic, message } = notice;
  const content = typeof message === "string" ? { text: message } : { base64: message.toBase64() };
  return JSON.stringify({ origin, topic, ...content });
}

/** Undefined for a notice from `ownOrigin`, and for anything that is not a notice. */
export function decodeNotice(ownOrigin: string, json: string): Notice | undefined {
  try {
    const { origin, topic, text, base64, user, login } = JSON.parse(json);
    if (origin === ownOrigin || topic === "") return undefined;
    if (typeof topic !== "string") return typeof user === "string" ? { user, login } : undefined;
    return { topic, message: typeof text === "string" ? text : Uint8Array.fromBase64(base64) };
  } catch {
    return undefined;
  }
}
