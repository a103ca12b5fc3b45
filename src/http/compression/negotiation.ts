import { parseHeaderValue } from "../header-value.ts";

export type Encoding = "zstd" | "br" | "gzip";

/** Less than this fits one packet either way. */
export const MIN_BYTES = 1024;

const COMPRESSIBLE =
  /^(?:text\/(?!event-stream)|[^;]*[/+.-](?:(?:nd)?json(?:l|-seq)?|xml|yaml|toml|(?:java|ecma|post)script|wasm|rtf|sql|graphql|ttf|otf|bmp|icon|tar|urlencoded)\s*(?:;|$))/i;
const MAX_KEPT_HEADERS = 64;

// Clients send only a handful of different headers.
const qualitiesByHeader = new Map<string, ReadonlyMap<string, number>>();

/** False for what is compressed already, and for event streams, each of which would keep a compressor for hours. */
export function isCompressible(contentType: string): boolean {
  return COMPRESSIBLE.test(contentType);
}

/** What the client takes, and likes at least as well as no encoding, the best first. `preference` settles ties. */
export function acceptedEncodings(request: Headers, preference: readonly Encoding[]): Encoding[] {
  const qualities = qualitiesIn(request.get("accept-encoding") ?? "");
  const quality = (name: string): number => qualities.get(name) ?? qualities.get("*") ?? 0;
  const plain = quality("identity");
  return preference
    .filter((name) => quality(name) > 0 && quality(name) >= plain)
    .sort((a, b) => quality(b) - quality(a));
}

function qualitiesIn(header: string): ReadonlyMap<string, number> {
  const known = qualitiesByHeader.get(header);
  if (known) return known;
  const qualities = new Map<string, number>();
  for (const { value, parameters } of header.split(",").map(parseHeaderValue)) {
    qualities.set(value === "x-gzip" ? "gzip" : value, Number(parameters.get("q") ?? 1) || 0);
  }
  if (qualitiesByHeader.size >= MAX_KEPT_HEADERS) qualitiesByHeader.clear();
  qualitiesByHeader.set(header, qualities);
  return qualities;
}
