import { checkDeclaredLength, checkUncompressed, readBody } from "./body.ts";
import { decodeText } from "./charset.ts";
import type { Form } from "./form.ts";
import { parseFormBody } from "./form-parser.ts";
import { type HeaderValue, parseHeaderValue } from "./header-value.ts";
import { parseJsonBody } from "./json.ts";

export interface ContentLimits {
  readonly maxFormFields: number;
  readonly readTimeoutSeconds: number;
}

// One request's Content-Type is usually the next one's too.
let lastType = { header: "", parsed: parseHeaderValue("") };

export function contentTypeOf(headers: Headers): HeaderValue {
  const header = headers.get("content-type") ?? "";
  if (header !== lastType.header) lastType = { header, parsed: parseHeaderValue(header) };
  return lastType.parsed;
}

/** A request's body, read once and then given in any form, as often as it is asked for. */
export class RequestContent {
  readonly #raw: Request;
  readonly #maxBytes: number;
  readonly #limits: ContentLimits;
  /** NaN if the request states none. */
  readonly #declaredLength: number;
  #bytes: Promise<Uint8Array<ArrayBuffer>> | undefined;
  #json: Promise<unknown> | undefined;
  #form: Promise<Form> | undefined;

  constructor(raw: Request, maxBytes: number, limits: ContentLimits) {
    this.#raw = raw;
    this.#maxBytes = maxBytes;
    this.#limits = limits;
    this.#declaredLength = Number(raw.headers.get("content-length") ?? Number.NaN);
  }

  checkDeclaredLength(): void {
    checkDeclaredLength(this.#declaredLength, this.#maxBytes);
  }

  bytes(): Promise<Uint8Array<ArrayBuffer>> {
    this.#bytes ??= readBody(this.#raw, this.#declaredLength, this.#maxBytes, this.#limits.readTimeoutSeconds);
    return this.#bytes;
  }

  text(): Promise<string> {
    return this.#parse((bytes, type) => decodeText(bytes, type.parameters.get("charset")));
  }

  json(): Promise<unknown> {
    this.#json ??= this.#parse(parseJsonBody);
    return this.#json;
  }

  form(): Promise<Form> {
    this.#form ??= this.#parse((bytes, type) => parseFormBody(bytes, type, this.#limits.maxFormFields));
    return this.#form;
  }

  #parse<T>(parser: (bytes: Uint8Array<ArrayBuffer>, type: HeaderValue) => T): Promise<T> {
    return this.bytes().then((bytes) => {
      const { headers } = this.#raw;
      checkUncompressed(headers);
      return parser(bytes, contentTypeOf(headers));
    });
  }
}
