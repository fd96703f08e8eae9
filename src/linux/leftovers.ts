// Reads an untrusted file: one that the program has left, or one in an image. Any part of its path may be a trap.

import type { Bytes } from "../bytes";
import { components, split } from "../path";
import * as sys from "./calls";
import { bestEffort } from "./ffi";
import { closing, openSubdirectory, readAt, stat } from "./files";

/** The end of a regular file, or else nothing. */
export function tail(path: Bytes, most: number): Bytes {
  const readEnd = (fd: number): Bytes => {
    const { type, size } = stat(fd);
    return type === "file" ? readAt(fd, -most, Math.min(size, most)) : "";
  };
  return bestEffort(() => closing(openUntrusted(path), readEnd)) ?? "";
}

/** Follows no symlink in any part of the path, and waits for no FIFO. */
function openUntrusted(path: Bytes): number {
  const [parent, name] = split(path);
  let directory = openSubdirectory("AT_FDCWD", "/");
  for (const each of components(parent)) directory = closing(directory, (above) => openSubdirectory(above, each));
  return closing(directory, (fd) => sys.openat(fd, name, ["O_RDONLY", "O_NOFOLLOW", "O_NONBLOCK", "O_NOCTTY"], 0));
}
