// A program can reopen its input for writing through /proc/self/fd, or change the file's mode. Through a read-only
// mount it can do neither, even once that mount is detached.

import type { Bytes } from "../bytes";
import type { Connection } from "../channel";
import * as sys from "../linux/calls";
import { bestEffort, succeeds } from "../linux/ffi";
import { closing, open, pathOfFd, stat } from "../linux/files";
import { isReadOnlyMount } from "../linux/mounts";
import { sendHandle } from "../linux/sockets";
import { type InputFile, inputHandle } from "../setup";
import { makeReadOnly } from "./read-only";

/** Where any step fails, the program keeps the launcher's pipe, which protects the file as well. */
export function openInputFiles(files: readonly InputFile[], { handleSocket = -1 }: Connection): void {
  for (const { fd, path, identity } of files) {
    const file = bestEffort(() => openReadOnly(path));
    if (file === undefined) continue;
    closing(file, () => {
      // The path may be in a directory that another sandbox is changing.
      const isSafe = bestEffort(() => stat(file).identity === identity && isReadOnlyMount(pathOfFd(file)));
      if (!isSafe || !succeeds(() => sendHandle(handleSocket, { name: inputHandle(fd), fd: file }))) return;
      sys.fcntl(file, "F_SETFL", 0);
      sys.dup2(file, fd);
      sys.fcntl(fd, "F_SETFD", "FD_CLOEXEC");
    });
  }
}

function openReadOnly(path: Bytes): number {
  sys.mount(path, path, null, ["MS_BIND"], null);
  makeReadOnly(path);
  return open(path, ["O_RDONLY", "O_NOFOLLOW", "O_NONBLOCK", "O_NOCTTY"]);
}
