import type { BodyKind } from "./reply.ts";
import type { BodyInput, HeadersInput } from "./types.ts";

const CONTENT_TYPES = {
  text: "text/plain; charset=utf-8",
  html: "text/html; charset=utf-8",
  json: "application/json",
  other: undefined,
} as const;

/** Headers that differ from one response to the next. Within one app, every stamp sets the same names. */
export interface Stamp {
  stampOn(headers: Pick<Headers, "set">): void;
}

/** The standing headers for one kind of body. A response copies a ready set far faster than it takes them one by one. */
class ReadyHeaders {
  readonly plain: Headers;
  readonly stamped: Headers;
  readonly #lastStamped = new Map<string, string>();

  constructor(contentType: string | undefined, standing: Record<string, string>) {
    this.plain = new Headers({ ...(contentType && { "content-type": contentType }), ...standing });
    this.stamped = new Headers(this.plain);
  }

  // Much of a stamp is the same as the one before.
  set(name: string, value: string): void {
    if (this.#lastStamped.get(name) === value) return;
    this.#lastStamped.set(name, value);
    this.stamped.set(name, value);
  }
}

/** Builds responses that carry an app's standing headers. */
export class ResponseFactory {
  readonly #standing: readonly [string, string][];
  readonly #ready: Record<BodyKind, ReadyHeaders>;

  constructor(standing: Record<string, string>) {
    const ready = (kind: BodyKind): ReadyHeaders => new ReadyHeaders(CONTENT_TYPES[kind], standing);
    this.#standing = Object.entries(standing);
    this.#ready = { text: ready("text"), html: ready("html"), json: ready("json"), other: ready("other") };
  }

  create(kind: BodyKind, body: unknown, status: number, extra?: HeadersInput, stamp?: Stamp): Response {
    const ready = this.#ready[kind];
    stamp?.stampOn(ready);
    const init = { status, headers: stamp ? ready.stamped : ready.plain };
    const response =
      kind === "json"
        ? Response.json(body ?? null, init)
        : new Response(kind === "html" ? String(body) : (body as BodyInput), init);
    if (extra !== undefined) overlay(response.headers, extra);
    return response;
  }

  /** Takes over a response made elsewhere. It is copied, since its maker may hand the same one to other users. */
  adopt(foreign: Response, status: number = foreign.status): Response {
    const { headers: given, statusText } = foreign;
    const response = new Response(foreign.body, { status, statusText, headers: given });
    const { headers } = response;
    for (const [name, value] of this.#standing) if (!headers.has(name)) headers.set(name, value);
    return response;
  }
}

export function overlay(headers: Headers, extra: HeadersInput): void {
  const pairs = extra === undefined || Symbol.iterator in extra ? new Headers(extra) : Object.entries(extra);
  for (const [name, value] of pairs) {
    if (name.toLowerCase() === "set-cookie") headers.append(name, value);
    else headers.set(name, value);
  }
}
