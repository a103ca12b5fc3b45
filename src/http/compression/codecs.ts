import type { Transform } from "node:stream";
import { promisify } from "node:util";
import zlib from "node:zlib";
import type { Encoding } from "./negotiation.ts";

export type Content = string | Uint8Array<ArrayBuffer>;

const { constants } = zlib;

// Past these, a reply gains a few percent for several times the work.
const QUICK = { zstd: 3, br: 4, gzip: 6 } as const;
const THOROUGH = { zstd: 12, br: 9, gzip: 9 } as const;
/** A window of 256 KiB. A stream keeps its compressor until it ends, and the usual window takes megabytes. */
const STREAM_WINDOW_BITS = 18;

/** For a reply that is waiting. At this size, another thread would cost more than the work. */
export function compressNow(encoding: Encoding, content: Content): Uint8Array {
  if (encoding === "zstd") return Bun.zstdCompressSync(content, { level: QUICK.zstd });
  if (encoding === "gzip") return Bun.gzipSync(content, { level: QUICK.gzip });
  return zlib.brotliCompressSync(content, brotliOptions(QUICK.br, content.length));
}

/** For a file that is compressed once, on another thread. */
export function compressThoroughly(encoding: Encoding, bytes: Uint8Array): Promise<Uint8Array> {
  if (encoding === "zstd") return Bun.zstdCompress(bytes, { level: THOROUGH.zstd });
  if (encoding === "gzip") return promisify(zlib.gzip)(bytes, { level: THOROUGH.gzip });
  return promisify(zlib.brotliCompress)(bytes, brotliOptions(THOROUGH.br, bytes.length));
}

/** A compressor that flushes after every write, which `CompressionStream` cannot be made to do. */
export function flushingCompressor(encoding: Encoding): Transform {
  if (encoding === "gzip") return zlib.createGzip({ level: QUICK.gzip, flush: constants.Z_SYNC_FLUSH });
  if (encoding === "zstd") {
    const params = {
      [constants.ZSTD_c_compressionLevel]: QUICK.zstd,
      [constants.ZSTD_c_windowLog]: STREAM_WINDOW_BITS,
    };
    return zlib.createZstdCompress({ params, flush: constants.ZSTD_e_flush });
  }
  const params = { [constants.BROTLI_PARAM_QUALITY]: QUICK.br, [constants.BROTLI_PARAM_LGWIN]: STREAM_WINDOW_BITS };
  return zlib.createBrotliCompress({ params, flush: constants.BROTLI_OPERATION_FLUSH });
}

function brotliOptions(quality: number, size: number): zlib.BrotliOptions {
  return { params: { [constants.BROTLI_PARAM_QUALITY]: quality, [constants.BROTLI_PARAM_SIZE_HINT]: size } };
}
