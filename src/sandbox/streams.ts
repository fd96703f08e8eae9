import { type Bytes, quote } from "../bytes";
import { LOGS } from "../channel";
import { Failure } from "../failure";
import * as sys from "../linux/calls";
import type { Constant } from "../linux/constants";
import { attempt, bestEffort } from "../linux/ffi";
import { open, stat } from "../linux/files";
import { step } from "../step";
import type { Directory, Root } from "./root";

// An earlier run may have left anything under a log's name: follow no link, and wait for no FIFO.
// O_APPEND lets logrotate's copytruncate work, and lets scripts append to /dev/stdout.
const LOG_FLAGS: Constant[] = ["O_WRONLY", "O_CREAT", "O_APPEND", "O_NOFOLLOW", "O_NONBLOCK", "O_NOCTTY", "O_CLOEXEC"];

export function redirectStreams(root: Root, logs: Bytes): void {
  step("stdin", "read from /dev/null", () => sys.dup2(open("/dev/null", ["O_RDONLY"]), 0));
  const goal = (): Bytes => `open the logs in ${quote(logs)}`;
  step("logs", goal, () =>
    root.enter(logs, 0o750, (directory) => {
      for (const [index, name] of LOGS.entries()) sys.dup2(openLog(directory, logs, name), 1 + index);
    }),
  );
}

export function emptyLogs(): void {
  step("logs", "empty the logs", () => {
    for (const fd of [1, 2]) sys.ftruncate(fd, 0);
  });
}

function openLog(directory: Directory, logs: Bytes, name: Bytes): number {
  // By descriptor where there is one: after the pivot, even the way to /proc is the image's.
  const file = directory.fd === undefined ? `${directory.path}/${name}` : name;
  const openIt = (): number => sys.openat(directory.fd ?? "AT_FDCWD", file, LOG_FLAGS, 0o640);
  const fd = attempt(openIt, "ELOOP", "ENXIO", "EISDIR");
  if (fd === undefined || stat(fd).type !== "file") {
    const hint = "a link, FIFO or directory has its name, perhaps left by an earlier run; remove it";
    throw new Failure("logs", `the log ${quote(`${logs}/${name}`)} is not a regular file`, hint);
  }
  sys.fcntl(fd, "F_SETFL", "O_APPEND");
  // ext4 writes an emptied file out at its next close. The execve closes this extra descriptor, while the log is still
  // empty, so the program's exit does not wait for the disk.
  bestEffort(openIt);
  return fd;
}
