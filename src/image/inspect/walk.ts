// Reading the host's trees.
import { type Bytes, quote } from "../../bytes";
import { bestEffort, failsWith } from "../../linux/ffi";
import { isFile, listDirectory, lstat, readLink } from "../../linux/files";
import { warn } from "../../messages";
import { join, resolveWith, split } from "../../path";

/** Every sandbox has its own /proc, /sys and /dev. */
export const KERNEL_PATH = /^\/(proc|sys|dev)(\/|$)/;

/**
 * Whether an absolute path is in /proc, /sys or /dev, or gets there by symlinks. It may leave again, as /dev/stdout
 * does.
 */
export function entersKernel(path: Bytes): boolean {
  return KERNEL_PATH.test(
    resolveWith(path, (each) => (KERNEL_PATH.test(each) ? undefined : bestEffort(() => readLink(each)))),
  );
}

/** A symlink's target as an absolute path. `directory` is the real path of the directory that holds the symlink. */
export function targetOf(symlink: Bytes, directory = split(symlink)[0]): Bytes {
  const target = readLink(symlink);
  return join(target.startsWith("/") ? "" : directory, target);
}

/** Whole paths, in a fixed order. There are none if the directory cannot be read. */
export function entriesOf(directory: Bytes): Bytes[] {
  return (bestEffort(() => listDirectory(directory)) ?? []).sort().map((name) => `${directory}/${name}`);
}

/** The regular files and the symlinks to them. It enters no symlink. */
export function filesBelow(directory: Bytes): Bytes[] {
  return entriesOf(directory).flatMap((path) =>
    bestEffort(() => lstat(path))?.type === "directory" ? filesBelow(path) : [path].filter(isFile),
  );
}

/** What the user may not read is of no use to the user's programs on the host either. */
export function ifReadable(path: Bytes, copy: () => void): void {
  if (failsWith(copy, "EACCES")) warn(`you may not read ${quote(path)}, so the image lacks it`);
}
