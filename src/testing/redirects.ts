// The Fetch standard's rules for a redirect.

/** One request, ready to be sent but for its cookies. */
export interface Hop {
  readonly method: string;
  readonly url: URL;
  readonly headers: Headers;
  readonly body?: Uint8Array<ArrayBuffer> | ReadableStream;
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
  if (!becomesGet) return { ...hop, url, headers };
  for (const name of BODY_HEADERS) headers.delete(name);
  if (headers.get("origin") === url.origin) headers.delete("origin");
  return { method: "GET", url, headers };
}
