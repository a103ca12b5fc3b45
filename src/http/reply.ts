import { once } from "../support/once.ts";
import { Markup } from "./markup.ts";
import type { BodyInput, HeadersInput } from "./types.ts";

const loadJsonForm = once((): typeof import("./json-form.ts") => require("./json-form.ts"));

/** A body with its status and headers, as `reply()` makes it. */
export class Reply<Body = unknown, Status = number> {
  // Makes the type nominal, so that a plain `{ body, status }` object is not mistaken for one.
  declare private readonly brand: never;
  readonly body: Body;
  readonly status: (Status & number) | undefined;
  readonly headers: HeadersInput;

  constructor(body: Body, status: (Status & number) | undefined, headers: HeadersInput) {
    this.body = body;
    this.status = status;
    this.headers = headers;
  }
}

/** Gives a handler's result a status and headers, like Flask's `return body, 201, headers`. */
export function reply<Body, Status = number>(
  body: Body,
  status?: Status & number,
  headers?: HeadersInput,
): Reply<Body, Status> {
  return new Reply(body, status, headers);
}

export type BodyKind = "text" | "html" | "json" | "other";

/** Less than this is handed to the system at once, whatever the client does. */
export const SOCKET_BUFFER_BYTES = 64 * 1024;

export function kindOf(body: unknown): BodyKind {
  if (typeof body === "string") return "text";
  if (body === undefined || body === null) return "other";
  if (typeof body === "function" || typeof body === "symbol") {
    throw new TypeError(`A ${typeof body} cannot be sent. Return a string, a JSON value or a Response.`);
  }
  // A JSX element may be a plain object too, and always has `props`.
  const { constructor: type, props } = body as { props?: unknown } & object;
  if (type === Array || (type === Object && props === undefined) || typeof body !== "object") return "json";
  if (body instanceof Markup) return "html";
  const isBinary = body instanceof Blob || body instanceof ArrayBuffer || ArrayBuffer.isView(body);
  if (isBinary || body instanceof ReadableStream || body instanceof FormData || body instanceof URLSearchParams)
    return "other";
  checkJsonForm(body);
  return "json";
}

/** A body of that kind, as it is sent. */
export function bodyToSend(kind: BodyKind, body: unknown): BodyInput {
  if (kind !== "json") return kind === "html" ? String(body) : (body as BodyInput);
  const json: string | undefined = JSON.stringify(body ?? null);
  if (json === "{}") checkJsonForm(body as object);
  if (json !== undefined) return json;
  throw new TypeError(`This ${typeof body} has no JSON form. Send a plain object, an array, text or a number.`);
}

/** For `DEBUG`. Only a warning, since a client may never read those parts. */
export function warnOfLostJson(
  body: unknown,
  path: string,
  logger: { warn(fields: { path: string; lost: string }, message: string): void },
): void {
  const lost = loadJsonForm().formlessParts(body).join(", ");
  if (lost) logger.warn({ path, lost }, "Parts of a reply have no JSON form. Await them, or make them plain data.");
}

function checkJsonForm(body: object): void {
  const { formlessType, noJsonForm } = loadJsonForm();
  const type = formlessType(body);
  if (type !== undefined) throw noJsonForm(type);
}

/** Whether sending a body can take long: a stream may go quiet, and a client may pause a download. */
export function mayStall(body: BodyInput): boolean {
  if (typeof body === "string") return body.length > SOCKET_BUFFER_BYTES;
  if (body instanceof ReadableStream || body instanceof Blob) return true;
  return ((body as Partial<ArrayBufferView> | null | undefined)?.byteLength ?? 0) > SOCKET_BUFFER_BYTES;
}
