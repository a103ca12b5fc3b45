import { closeSync, openSync, statfsSync, unlinkSync, writeSync } from "node:fs";

/** Where a worker finds the memory: the descriptor after standard error. */
const WORKERS_DESCRIPTOR = 3;
const FOLDER = "/dev/shm";
const ZEROS_BYTES = 1024 * 1024;

/**
 * Makes zeroed memory for workers to inherit, and gives its descriptor. It throws if that cannot be relied on. The file
 * loses its name at once, so nobody else can open it, and the kernel frees it with the last process that has it.
 */
export function createSharedMemory(bytes: number): number {
  const { bavail, bsize } = statfsSync(FOLDER);
  if (bavail * bsize < bytes) throw new Error(`${FOLDER} has ${bavail * bsize} bytes free, and ${bytes} are needed.`);
  const path = `${FOLDER}/flasgo-${crypto.randomUUID()}`;
  const descriptor = openSync(path, "wx+", 0o600);
  try {
    unlinkSync(path);
    // Touching a page that the file system has no room for would crash a worker, so all are claimed now.
    const zeros = new Uint8Array(ZEROS_BYTES);
    for (let left = bytes; left > 0; ) left -= writeSync(descriptor, zeros, 0, Math.min(left, ZEROS_BYTES));
    checkAtomics(descriptor);
    return descriptor;
  } catch (error) {
    closeSync(descriptor);
    throw error;
  }
}

export function mapSharedMemory(descriptor: number = WORKERS_DESCRIPTOR): ArrayBuffer {
  return Bun.mmap(`/proc/self/fd/${descriptor}`).buffer;
}

// Bun does not promise atomics on a mapped file. Those that take no lock work on the memory itself, whichever mapping
// or process they come through.
function checkAtomics(descriptor: number): void {
  const map = (): BigInt64Array => new BigInt64Array(mapSharedMemory(descriptor), 0, 1);
  const [one, other, mark] = [map(), map(), 0x1234_5678_9abc_def0n];
  const works =
    Atomics.isLockFree(8) &&
    Atomics.compareExchange(one, 0, 0n, mark) === 0n &&
    Atomics.compareExchange(other, 0, 0n, 1n) === mark &&
    Atomics.compareExchange(other, 0, mark, 0n) === mark &&
    Atomics.load(one, 0) === 0n;
  if (!works) throw new Error("Atomic operations do not carry from one mapping of the memory to another.");
}
