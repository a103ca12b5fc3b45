export const CELLS_PER_CHUNK = 16;

const BYTES_PER_BUCKET = 2048;
const BYTES_PER_CHUNK = 8 * CELLS_PER_CHUNK + 4;
/** The share of the memory that holds the names of limits. */
const NAMES_SHARE = 1 / 128;
const CACHE_LINE = 64;

/** The parts of a store's memory. All zeros is an empty store, so no process has to set it up. */
export interface Layout {
  readonly secret: BigInt64Array;
  readonly firstFree: BigInt64Array;
  readonly chunksInUse: Int32Array;
  readonly names: Int32Array;
  readonly buckets: BigInt64Array;
  readonly links: Int32Array;
  readonly cells: Float64Array;
}

export function layOut({ buffer, byteOffset, byteLength }: Uint8Array<ArrayBuffer>): Layout {
  let taken = 0;
  const take = <View extends ArrayBufferView>(
    Kind: new (buffer: ArrayBuffer, offset: number, length: number) => View,
    length: number,
  ): View => {
    const view = new Kind(buffer, byteOffset + taken, Math.floor(length));
    taken += Math.ceil(view.byteLength / CACHE_LINE) * CACHE_LINE;
    return view;
  };
  const fixed = {
    secret: take(BigInt64Array, 2),
    firstFree: take(BigInt64Array, 1),
    chunksInUse: take(Int32Array, 1),
    names: take(Int32Array, (byteLength * NAMES_SHARE) / 4),
    buckets: take(BigInt64Array, byteLength / BYTES_PER_BUCKET),
  };
  const chunks = Math.floor((byteLength - taken - CACHE_LINE) / BYTES_PER_CHUNK);
  return { ...fixed, links: take(Int32Array, chunks), cells: take(Float64Array, chunks * CELLS_PER_CHUNK) };
}
