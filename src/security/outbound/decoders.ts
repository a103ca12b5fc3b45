import { promisify } from "node:util";
import * as zlib from "node:zlib";

type Decode = (bytes: Uint8Array, options: { maxOutputLength: number }) => Promise<Uint8Array>;

const DECODERS = new Map<string, Decode>([
  ["gzip", gunzip],
  ["x-gzip", gunzip],
  ["deflate", inflate],
  ["br", promisify(zlib.brotliDecompress)],
  ["zstd", promisify(zlib.zstdDecompress)],
]);
const MAX_ENCODINGS = 3;

/** The last encoding is undone first. With one that is unknown, the body stays as it came. */
export function decodersFor(header: string | null): Decode[] {
  const names = (header?.toLowerCase().match(/[^\s,]+/g) ?? []).filter((name) => name !== "identity");
  const decoders = names.toReversed().flatMap((name) => DECODERS.get(name) ?? []);
  return decoders.length === names.length && names.length <= MAX_ENCODINGS ? decoders : [];
}

// Servers leave the checksum off, or pad the end. The first member's own end still tells a whole body from a cut one.
async function gunzip(bytes: Uint8Array, options: Parameters<Decode>[1]): Promise<Uint8Array> {
  try {
    return await promisify(zlib.gunzip)(bytes, options);
  } catch (error) {
    const isRagged = /unexpected end of file|incorrect header check/.test((error as Error).message);
    if (!isRagged || bytes[0] !== 0x1f || bytes[1] !== 0x8b) throw error;
    return promisify(zlib.inflateRaw)(bytes.subarray(gzipHeaderLength(bytes)), options);
  }
}

// RFC 1952: ten bytes, then an extra field, a name, a comment and a checksum, each if its flag is set.
function gzipHeaderLength(bytes: Uint8Array): number {
  const flags = bytes[3] ?? 0;
  let length = 10;
  if (flags & 4) length += 2 + (bytes[10] ?? 0) + 256 * (bytes[11] ?? 0);
  for (const text of [8, 16]) if (flags & text) length = bytes.indexOf(0, length) + 1 || bytes.length;
  return flags & 2 ? length + 2 : length;
}

// "deflate" means the zlib format, and many servers send the bare stream.
function inflate(bytes: Uint8Array, options: Parameters<Decode>[1]): Promise<Uint8Array> {
  const [method = 0, flags = 0] = bytes;
  const hasZlibHeader = (method & 0x8f) === 8 && (method * 256 + flags) % 31 === 0;
  return promisify(hasZlibHeader ? zlib.inflate : zlib.inflateRaw)(bytes, options);
}
