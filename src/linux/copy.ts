// Copies the content of a regular file.
import * as sys from "./calls";
import { attempt, bestEffort } from "./ffi";

/** A smaller file cannot have a hole. */
const BLOCK_SIZE = 4096;
let chunk: Buffer | undefined;

/** Copies the data and leaves the holes. Returns the number of bytes written. */
export function copyData(from: number, to: number, size: number, beforeChunk = (): void => {}): number {
  const firstHole = size > BLOCK_SIZE ? bestEffort(() => sys.lseek(from, 0, "SEEK_HOLE")) : undefined;
  if (firstHole !== undefined) sys.lseek(from, 0, "SEEK_SET");
  if ((firstHole ?? size) >= size) return pump(from, to, Infinity, beforeChunk);
  let written = 0;
  // ENXIO says that only a hole remains.
  const nextData = (offset: number): number | undefined => attempt(() => sys.lseek(from, offset, "SEEK_DATA"), "ENXIO");
  for (let start = nextData(0); start !== undefined; ) {
    const end = sys.lseek(from, start, "SEEK_HOLE");
    for (const fd of [from, to]) sys.lseek(fd, start, "SEEK_SET");
    written += pump(from, to, end - start, beforeChunk);
    start = nextData(end);
  }
  sys.ftruncate(to, size);
  return written;
}

export function writeData(fd: number, data: Buffer): void {
  for (let done = 0; done < data.length; ) done += sys.writeMemory(fd, data.subarray(done), data.length - done);
}

function pump(from: number, to: number, most: number, beforeChunk: () => void): number {
  chunk ??= Buffer.allocUnsafe(4 << 20);
  let total = 0;
  for (let size = -1; size !== 0 && total < most; total += size) {
    beforeChunk();
    size = sys.read(from, chunk, Math.min(chunk.length, most - total));
    writeData(to, chunk.subarray(0, size));
  }
  return total;
}
