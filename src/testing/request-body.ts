import type { BodyInput, HeadersInput } from "../http/types.ts";

type FieldValue = string | number | boolean;

/** What to send with one request. Give at most one of `json`, `body`, and `form` with `files`. */
export interface TestRequestOptions {
  /** Sent as JSON. */
  json?: unknown;
  /** Sent urlencoded, or as multipart along with `files`. An array repeats the field. */
  form?: Readonly<Record<string, FieldValue | readonly FieldValue[]>>;
  /** Uploads, by field name. */
  files?: Readonly<Record<string, Blob | readonly Blob[]>>;
  /** Sent as it is. */
  body?: BodyInput;
  /** Added to those that the client sends itself. */
  headers?: HeadersInput;
  /** Follows redirects within the app, as a browser would. */
  followRedirects?: boolean;
  /** `false` sends neither an origin nor a CSRF token. */
  csrf?: boolean;
}

/** The body as it goes over the wire, with its type and length put in `headers`. Only a stream has no length. */
export async function encodeBody(
  options: TestRequestOptions,
  headers: Headers,
): Promise<Uint8Array<ArrayBuffer> | ReadableStream | undefined> {
  const body = bodyOf(options, headers) ?? undefined;
  if (body === undefined || body instanceof ReadableStream) return body;
  const encoded = new Request("http://localhost/", { method: "POST", headers, body });
  const type = encoded.headers.get("content-type");
  const bytes = new Uint8Array(await encoded.arrayBuffer());
  if (type !== null) headers.set("content-type", type);
  if (!headers.has("content-length")) headers.set("content-length", String(bytes.length));
  return bytes;
}

function bodyOf({ json, form, files, body }: TestRequestOptions, headers: Headers): BodyInput {
  if ([json, form ?? files, body].filter((given) => given !== undefined).length > 1) {
    throw new TypeError("A request has one body. Give just one of json, body, and form with files.");
  }
  if (json !== undefined) {
    if (!headers.has("content-type")) headers.set("content-type", "application/json");
    return JSON.stringify(json);
  }
  if (form === undefined && files === undefined) return body;

  const fields = pairs(form ?? {}).map(([name, value]): [string, string] => [name, String(value)]);
  if (files === undefined) return new URLSearchParams(fields);
  const multipart = new FormData();
  for (const [name, value] of fields) multipart.append(name, value);
  for (const [name, file] of pairs(files)) multipart.append(name, file, (file as File).name ?? "blob");
  return multipart;
}

function pairs<T>(record: Readonly<Record<string, T | readonly T[]>>): [string, T][] {
  return Object.entries(record).flatMap(([name, values]) =>
    ([values].flat() as T[]).map((value): [string, T] => [name, value]),
  );
}
