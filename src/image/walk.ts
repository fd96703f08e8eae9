// Reading the host's trees.
import { type Bytes, quote } from "../bytes";
import { bestEffort, failsWith } from "../linux/ffi";
import { isFile, listDirectory, lstat } from "../linux/files";
import { warn } from "../messages";

/** Whole paths, in a fixed order. There are none if the directory cannot be read. */
export function entriesOf(directory: Bytes): Bytes[] {
  return (bestEffort(() => listDirectory(directory)) ?? []).sort().map((name) => `${directory}/${name}`);
}

/** The regular files and the links to them. It enters no link. */
export function filesBelow(directory: Bytes): Bytes[] {
  return entriesOf(directory).flatMap((path) =>
    bestEffort(() => lstat(path))?.type === "directory" ? filesBelow(path) : [path].filter(isFile),
  );
}

/** What the user may not read is of no use to the user's programs on the host either. */
export function ifReadable(path: Bytes, copy: () => void): void {
  if (failsWith(copy, "EACCES")) warn(`you may not read ${quote(path)}, so the image lacks it`);
}
