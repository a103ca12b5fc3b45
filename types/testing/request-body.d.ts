import type { BodyInput, HeadersInput } from "../http/types.js";
type FieldValue = string | number | boolean;
/** What to send with one request. Give at most one of `json`, `body`, and `form` with `files`. */
export interface TestRequestOptions {
    json?: unknown;
    /** Sent urlencoded, or as multipart along with `files`. An array repeats the field. */
    form?: Readonly<Record<string, FieldValue | readonly FieldValue[]>>;
    files?: Readonly<Record<string, Blob | readonly Blob[]>>;
    body?: BodyInput;
    headers?: HeadersInput;
    /** Follows redirects within the app, as a browser would. */
    followRedirects?: boolean;
    /** `false` sends neither an origin nor a CSRF token. */
    csrf?: boolean;
}
export {};
