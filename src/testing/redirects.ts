// The Fetch standard's rules for a redirect.

/** One request, ready to be sent. */
export interface Hop {
  readonly method: string;
  readonly url: URL;
  readonly headers: Headers;
  readonly body?: Uint8Array<ArrayBuffer> | ReadableStream;
  /** The cookies that its CSRF token goes with. Without a token, it takes the jar's as it is sent. */
  readonly cookies?: string;
}

export const MAX_REDIRECTS = 20;

const REDIRECT_STATUSES = [301, 302, 303, 307, 308];
const BODY_HEADERS = ["content-type", "content-length", "content-encoding", "content-language", "content-location"];

/** Where a browser would go next, if the response is a redirect. */
export function redirectTarget(response: Response, from: URL): URL | undefined {
  const location = REDIRECT_STATUSES.includes(response.status) ? response.headers.get("location") : null;
  return location === null ? undefined : new URL(location, from);
}

export function nextHop(hop: Hop, status: number, url: URL): Hop {
  if (hop.body instanceof ReadableStream && status !== 303) {
    throw new TypeError(`A browser follows no ${status} after sending a stream. Send bytes or text, or answer 303.`);
  }
  const headers = new Headers(hop.headers);
  if (url.origin !== hop.url.origin) headers.delete("authorization");
  const becomesGet = status === 303 ? !["GET", "HEAD"].includes(hop.method) : status < 303 && hop.method === "POST";
  if (!becomesGet) return { method: hop.method, url, headers, body: hop.body };
  for (const name of BODY_HEADERS) headers.delete(name);
  if (headers.get("origin") === url.origin) headers.delete("origin");
  return { method: "GET", url, headers };
}
