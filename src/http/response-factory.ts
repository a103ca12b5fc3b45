import type { BodyKind } from "./reply.ts";
import type { BodyInput, HeadersInput } from "./types.ts";

const CONTENT_TYPES = {
  text: "text/plain; charset=utf-8",
  html: "text/html; charset=utf-8",
  json: "application/json",
  other: undefined,
} as const;

/** Headers that differ from one request to the next. Within one app, they always have the same names. */
export interface VaryingHeaders {
  writeTo(model: Headers): void;
}

/** Empty responses with the standing headers. Bun copies one whole far faster than it takes headers one by one. */
interface Models {
  readonly plain: Response;
  readonly varying: Response;
}

/** Builds responses that carry an app's standing headers. */
export class ResponseFactory {
  readonly #standing: readonly [string, string][];
  readonly #models: Record<BodyKind, Models>;

  constructor(standing: Record<string, string>) {
    const models = (kind: BodyKind): Models => {
      const type = CONTENT_TYPES[kind];
      const headers = { ...(type && { "content-type": type }), ...standing };
      return { plain: new Response(null, { headers }), varying: new Response(null, { headers }) };
    };
    this.#standing = Object.entries(standing);
    this.#models = { text: models("text"), html: models("html"), json: models("json"), other: models("other") };
  }

  create(kind: BodyKind, body: BodyInput, status: number, extra?: HeadersInput, varying?: VaryingHeaders): Response {
    const models = this.#models[kind];
    const model = varying === undefined ? models.plain : models.varying;
    varying?.writeTo(model.headers);
    const init = status === 200 ? model : { status, headers: model.headers };
    const response = new Response(body, init);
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
