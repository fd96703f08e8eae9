// A checksum of a file's content. It shows damage and change, and is no defence against someone who can write the image.
import type { Bytes } from "../bytes";
import * as sys from "../linux/calls";
import { attempt, bestEffort } from "../linux/ffi";
import { closing, open, stat } from "../linux/files";
import { checkInterruption } from "./interruption";

const BLOCK_SIZE = 1 << 20;
let block: Buffer | undefined;
let zerosHash: string | undefined;

export function digestOfText(text: Bytes): string {
  return hash(Buffer.from(text, "latin1"));
}

/** Undefined if the path is not a regular file that can be read. A symlink at its end is not followed. */
export function digestOfPath(path: Bytes): string | undefined {
  const digest = (fd: number): string | undefined => {
    const { type, size, allocatedBytes } = stat(fd);
    return type === "file" ? digestOfFile(fd, allocatedBytes < size) : undefined;
  };
  return bestEffort(() => closing(open(path, ["O_RDONLY", "O_NOFOLLOW", "O_NONBLOCK", "O_NOCTTY"]), digest));
}

/**
 * A block of zeros adds nothing, so the holes of a sparse file need not be read, and a copy that fills them has the same
 * digest. `onData` gets each block that is read.
 */
export function digestOfFile(fd: number, skipsHoles: boolean, onData?: (data: Buffer) => void): string {
  const parts: string[] = [];
  for (let offset = 0; ; offset += BLOCK_SIZE) {
    if (skipsHoles) offset = nextBlockWithData(fd, offset);
    const data = readBlock(fd, offset);
    onData?.(data);
    const own = hash(data);
    if (data.length < BLOCK_SIZE) return offset === 0 ? own : digestOfText([...parts, offset, own].join());
    zerosHash ??= hash(Buffer.alloc(BLOCK_SIZE));
    if (own !== zerosHash) parts.push(`${offset} ${own}`);
    checkInterruption();
  }
}

/** Where only a hole remains, that is the last block, which is not a whole one. */
function nextBlockWithData(fd: number, offset: number): number {
  const next = bestEffort(() => attempt(() => sys.lseek(fd, offset, "SEEK_DATA"), "ENXIO") ?? stat(fd).size) ?? offset;
  return Math.max(offset, next - (next % BLOCK_SIZE));
}

function readBlock(fd: number, offset: number): Buffer {
  block ??= Buffer.allocUnsafe(BLOCK_SIZE);
  let filled = 0;
  for (let size = -1; size !== 0 && filled < BLOCK_SIZE; filled += size)
    size = sys.pread(fd, filled === 0 ? block : block.subarray(filled), BLOCK_SIZE - filled, offset + filled);
  return block.subarray(0, filled);
}

function hash(data: Buffer): string {
  return Bun.hash.xxHash3(data).toString(36);
}
