import { HttpError } from "../../http/errors.ts";

const NOT_PUBLIC = "The URL's host is not a public one. Check its spelling.";

/** The status and detail for each reason. They are the same for unknown and internal hosts, to give no name away. */
const ANSWERS = {
  malformed: [400, "The URL is not valid. Give a whole one, such as https://example.com/page."],
  scheme: [400, "The URL's scheme is not allowed. Use another, such as https."],
  credentials: [400, "The URL has a user name or password in it. Remove them."],
  host: [400, "The URL's host is not among those allowed. Use one that is."],
  unresolvable: [400, NOT_PUBLIC],
  address: [400, NOT_PUBLIC],
  connection: [502, "The URL's server gave no usable answer. Check the URL, or try again later."],
  redirect: [502, "The URL's redirects could not be followed. Give the final URL."],
  size: [502, "The URL's content is too large. Give a URL with less."],
  timeout: [504, "The URL's server took too long. Try again later."],
} as const;

/**
 * A URL that was refused, or an outbound request that failed. Left uncaught, it answers 400, 502 or 504.
 * `detail` is safe to show to the client; `message` is for the developer, and may name internal addresses.
 */
export class OutboundError extends HttpError {
  override name = "OutboundError";
  /** What was refused, or what failed. */
  readonly reason: keyof typeof ANSWERS;

  constructor(reason: keyof typeof ANSWERS, message: string, cause?: unknown) {
    const [status, detail] = ANSWERS[reason];
    super(status, detail, { code: status === 400 ? "url_refused" : undefined, cause });
    this.reason = reason;
    this.message = message;
  }
}
