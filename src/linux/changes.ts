// Changes to the host's files, which both the launcher and jbox-image make. The plan may not import them.
import type { Bytes } from "../bytes";
import { split } from "../path";
import * as sys from "./calls";
import { attempt, bestEffort } from "./ffi";
import { closing, DIRECTORY_HANDLE, listDirectory, open, openSubdirectory, pathOfFd } from "./files";

/** Follows no link below `path`'s directory, and opens up the directories that are read-only. */
export function removeTree(path: Bytes): void {
  const [parent, name] = split(path);
  closing(open(parent, DIRECTORY_HANDLE), (fd) => removeEntry(fd, name));
}

function removeEntry(parent: number, name: Bytes): void {
  const directory = attempt(() => openSubdirectory(parent, name), "ENOTDIR");
  if (directory !== undefined) {
    closing(directory, () => {
      sys.chmod(pathOfFd(directory), 0o700);
      for (const entry of listDirectory(pathOfFd(directory))) removeEntry(directory, entry);
    });
  }
  sys.unlinkat(parent, name, directory === undefined ? [] : ["AT_REMOVEDIR"]);
}

export function dropAcls(path: Bytes): void {
  for (const kind of ["default", "access"]) bestEffort(() => sys.removexattr(path, `system.posix_acl_${kind}`));
}
