// Changes to the host's files, which the launcher, jbox-run and jbox-image make. The plan may not import them.

import type { Bytes } from "../bytes";
import { SystemError } from "../errno";
import { split } from "../path";
import * as sys from "./calls";
import { bestEffort, failsWith } from "./ffi";
import { DIRECTORY_HANDLE, type FileStatus, listDirectory, open, openSubdirectory, pathOfFd, stat } from "./files";

/** A directory that is being emptied. */
interface Level {
  readonly identity: string;
  /** The entries that remain. The last one is the current one. */
  readonly names: Bytes[];
}

/**
 * Removes a tree of any depth and with any modes, with one open directory and no recursion. It follows no symlink below
 * `path`'s directory. `rescue` sees each entry first, and returns true if it has moved that entry away.
 */
export function removeTree(path: Bytes, rescue?: (parent: number, name: Bytes) => boolean): void {
  const [parent, top] = split(path);
  let fd = open(parent, DIRECTORY_HANDLE);
  const enter = (name: Bytes): string => {
    const next = openSubdirectory(fd, name);
    sys.close(fd);
    fd = next;
    return stat(fd).identity;
  };
  try {
    const levels: Level[] = [{ identity: stat(fd).identity, names: [top] }];
    for (let level = levels.at(-1); level; level = levels.at(-1)) {
      const name = level.names.at(-1);
      if (name === undefined) {
        levels.pop();
        const above = levels.at(-1);
        if (above && enter("..") !== above.identity)
          throw new SystemError("ESTALE", () => "a directory was moved meanwhile");
        const emptied = above?.names.pop();
        if (emptied !== undefined) sys.unlinkat(fd, emptied, ["AT_REMOVEDIR"]);
      } else if (rescue?.(fd, name) || removeLeaf(fd, name)) {
        level.names.pop();
      } else {
        const identity = enter(name);
        sys.chmod(pathOfFd(fd), 0o700);
        levels.push({ identity, names: listDirectory(pathOfFd(fd)) });
      }
    }
  } finally {
    sys.close(fd);
  }
}

/** False for a directory that is not empty. */
function removeLeaf(parent: number, name: Bytes): boolean {
  if (!failsWith(() => sys.unlinkat(parent, name, []), "EISDIR")) return true;
  return !failsWith(() => sys.unlinkat(parent, name, ["AT_REMOVEDIR"]), "ENOTEMPTY", "EEXIST");
}

export function dropAcls(path: Bytes): void {
  for (const kind of ["default", "access"]) bestEffort(() => sys.removexattr(path, `system.posix_acl_${kind}`));
}

/** Some network file systems refuse this. */
export function setTime(path: Bytes, time: FileStatus["modified"]): void {
  if (time)
    bestEffort(() => sys.utimensat("AT_FDCWD", path, BigInt64Array.of(...time, ...time), ["AT_SYMLINK_NOFOLLOW"]));
}
