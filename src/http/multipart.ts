// Bun's own parser ignores charsets and `filename*`, drops malformed parts in silence, and has no cap on parts.
import { decodeAs, decodeText, markedCharset, percentDecode } from "./charset.ts";
import { HttpError } from "./errors.ts";
import { type FormEntry, UploadedFile } from "./form.ts";
import { type HeaderValue, parseHeaderValue } from "./header-value.ts";

const MAX_BOUNDARY_LENGTH = 200;
const MAX_PART_HEAD_BYTES = 8 * 1024;
const BLANK_LINE = "\r\n\r\n";

/** One item for each part: its entry, or null for a file input that was left empty. */
export function* multipartEntries(bytes: Uint8Array<ArrayBuffer>, type: HeaderValue): Generator<FormEntry | null> {
  const boundary = type.parameters.get("boundary");
  if (!boundary || boundary.length > MAX_BOUNDARY_LENGTH) {
    throw malformed(`Content-Type needs a boundary of 1 to ${MAX_BOUNDARY_LENGTH} characters`);
  }
  const body = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  const opening = body.indexOf(`--${boundary}`);
  if (opening === -1) throw malformed("it does not contain the boundary from Content-Type");

  const delimiter = Buffer.from(`\r\n--${boundary}`);
  let charset = type.parameters.get("charset") ?? "utf-8";
  let position = opening + delimiter.length - 2;
  while (body.toString("latin1", position, position + 2) !== "--") {
    const end = nextDelimiter(body, delimiter, position);
    if (end === -1) throw malformed("it is cut short, or its lines do not end in CRLF");
    const entry = parsePart(body.subarray(position, end + 2), charset);
    // RFC 7578: this field names the charset of the ones after it.
    if (entry?.[0] === "_charset_" && typeof entry[1] === "string") charset = entry[1] || charset;
    yield entry;
    position = end + delimiter.length;
  }
}

// A line that only begins like the delimiter is content.
function nextDelimiter(body: Buffer, delimiter: Buffer, from: number): number {
  for (let at = body.indexOf(delimiter, from); at !== -1; at = body.indexOf(delimiter, at + delimiter.length)) {
    const after = at + delimiter.length;
    if (/^(?:--|\r\n|[ \t])/.test(body.toString("latin1", after, after + 2))) return at;
  }
  return -1;
}

// `part` includes the CRLF before the next boundary, which is also the blank line of a part with no content.
function parsePart(part: Buffer<ArrayBuffer>, formCharset: string): FormEntry | null {
  const headEnd = part.subarray(0, MAX_PART_HEAD_BYTES).indexOf(BLANK_LINE);
  if (headEnd === -1) throw malformed(`a part's headers do not end within ${MAX_PART_HEAD_BYTES} bytes`);
  const lines = decodeAs(part.subarray(0, headEnd), formCharset)
    .replace(/\r\n(?=[ \t])/g, "")
    .split("\r\n");
  const header = (prefix: string): string =>
    lines.find((line) => line.slice(0, prefix.length).toLowerCase() === prefix)?.slice(prefix.length) ?? "";

  const { parameters } = parseHeaderValue(header("content-disposition:"));
  const name = parameters.get("name");
  if (name === undefined) throw malformed("a part has no name in its Content-Disposition");
  if (/base64|quoted-printable/i.test(header("content-transfer-encoding:"))) {
    throw malformed("a part has a Content-Transfer-Encoding, which forms do not use");
  }
  const type = parseHeaderValue(header("content-type:"));
  const content = part.subarray(headEnd + BLANK_LINE.length, -2);
  const filename = filenameOf(parameters);

  if (filename === undefined) {
    return [unescapeName(name), decodeField(content, type.parameters.get("charset") ?? formCharset)];
  }
  if (filename === "" && content.length === 0) return null;
  return [unescapeName(name), new UploadedFile(content, filename, type.value || "application/octet-stream")];
}

// Only a UTF-16 mark says anything about a field. A UTF-8 one is a character that the user typed or pasted.
function decodeField(content: Uint8Array, charset: string): string {
  return markedCharset(content) === "utf-8" ? decodeAs(content, "utf-8") : decodeText(content, charset);
}

function filenameOf(parameters: HeaderValue["parameters"]): string | undefined {
  const extended = parameters.get("filename*");
  if (extended) {
    const [, charset, encoded = extended] = /^([^']*)'[^']*'(.*)$/s.exec(extended) ?? [];
    return percentDecode(encoded, charset || "utf-8");
  }
  const plain = parameters.get("filename");
  return plain === undefined ? extended : unescapeName(plain);
}

// Browsers percent-encode just these three characters, and .NET writes other scripts as a MIME encoded word.
function unescapeName(name: string): string {
  const word = /^=\?([\w-]+)\?b\?([a-z\d+/=]*)\?=$/i.exec(name);
  if (word) return decodeAs(Buffer.from(word[2] as string, "base64"), word[1] as string);
  return name.replace(/%22|%0D|%0A/g, decodeURIComponent);
}

function malformed(reason: string): HttpError {
  return new HttpError(400, `The multipart body is malformed: ${reason}. Let your HTTP client build the form.`);
}
