import { isErrorStatus, statusTitle } from "./status.ts";

/** Extras for an `HttpError`. */
export interface HttpErrorOptions {
  /** The body's `error` field. Defaults to the status's name, such as `not_found`. */
  code?: string;
  /** Sent with the response, also when an error handler writes it. */
  headers?: Record<string, string>;
  /** What led to the error. The client never sees it. */
  cause?: unknown;
}

/** Throw it to answer with a 4xx or 5xx. The client sees `detail`, so keep secrets out of it. */
export class HttpError extends Error {
  override name = "HttpError";
  /** The response's status. */
  readonly status: number;
  /** The body's `error` field, such as `not_found`. */
  readonly code: string;
  /** The message that the client sees. */
  readonly detail: string;
  /** Sent with the response. */
  readonly headers: Record<string, string>;

  constructor(status: number, detail: string = statusTitle(status), options: HttpErrorOptions = {}) {
    super(detail, options);
    if (!isErrorStatus(status)) {
      throw new RangeError(`An HttpError needs a status from 400 to 599, not ${status}. Return a reply for others.`);
    }
    this.status = status;
    this.code = options.code ?? statusTitle(status).toLowerCase().replaceAll(" ", "_");
    this.detail = detail;
    this.headers = { ...options.headers };
  }

  /** The JSON body of the default response. */
  toJSON(): { error: string; detail: string } {
    return { error: this.code, detail: this.detail };
  }
}

/** Stops the request with an error status. */
export function abort(status: number, detail?: string): never {
  throw new HttpError(status, detail);
}

export function missingFile(): HttpError {
  return new HttpError(404, "There is no such file. Check the URL.");
}

/** Whether `error` only says that `signal` aborted. Node's APIs give the signal's reason as their error's cause. */
export function isAbortOf(signal: AbortSignal, error: unknown): boolean {
  return signal.aborted && (error === signal.reason || (error as Error | undefined)?.cause === signal.reason);
}

/** Nobody receives it. It has nginx's status, which keeps a client's leaving apart from the server's failures. */
export function clientLeft(): HttpError {
  return new HttpError(499, "The client left before the reply was ready.");
}

/** Quotes a client's text for an error's detail, cut short so that the error stays small. */
export function quote(text: string): string {
  return JSON.stringify(shorten(text, 80));
}

export function shorten(text: string, length: number): string {
  return text.length > length ? `${text.slice(0, length).toWellFormed()}…` : text;
}
