import type { Bytes } from "../bytes";
import { bestEffort } from "../linux/ffi";
import { isFile, listDirectory, lstat } from "../linux/files";

/** The regular files and the links to them, in a fixed order. It enters no link, and skips what cannot be read. */
export function filesBelow(directory: Bytes): Bytes[] {
  const paths = (bestEffort(() => listDirectory(directory)) ?? []).sort().map((name) => `${directory}/${name}`);
  return paths.flatMap((path) =>
    bestEffort(() => lstat(path))?.type === "directory" ? filesBelow(path) : [path].filter(isFile),
  );
}
