import { type Bytes, quote } from "../bytes";
import { LOGS } from "../contents";
import { Failure, step } from "../failure";
import * as sys from "../linux/calls";
import type { Constant } from "../linux/constants";
import { attempt, bestEffort } from "../linux/ffi";
import { open, readAt, stat, writeAll } from "../linux/files";
import type { Descriptor } from "../setup";
import type { Directory, Root } from "./root";

// An earlier run may have left anything under a log's name: follow no symlink, and wait for no FIFO.
const UNTRUSTED_OPEN_FLAGS: Constant[] = ["O_NOFOLLOW", "O_NONBLOCK", "O_NOCTTY", "O_CLOEXEC"];

export function takeDescriptor({ from, to }: Descriptor): number {
  return from === to ? sys.fcntl(to, "F_SETFD", 0) : sys.dup2(from, to);
}

/** Returns a descriptor from which to read each log, where the log is readable. */
export function redirectStreams(root: Root, logs: Bytes): (number | undefined)[] {
  step("stdin", "read from /dev/null", () => sys.dup2(open("/dev/null", ["O_RDONLY"]), 0));
  const redirect = (directory: Directory): (number | undefined)[] =>
    LOGS.map((name, index) => redirectTo(1 + index, directory, logs, name));
  const goal = (): Bytes => `open the logs in ${quote(logs)}`;
  return step("logs", goal, () => root.enter(logs, 0o750, redirect));
}

/**
 * The logs have to be empty before the execve, which may yet fail. So this keeps a copy, and returns a function that
 * puts the copy back. A log too large to copy is emptied only for a program that is almost certain to start.
 */
export function emptyLogs(readers: readonly (number | undefined)[], isSureToStart: boolean): () => void {
  const most = isSureToStart ? 1 << 20 : 64 << 20;
  const copies = readers.map((reader, index) => {
    const { size } = stat(1 + index);
    const copy = reader !== undefined && size <= most ? bestEffort(() => readAt(reader, 0, size)) : undefined;
    if (copy !== undefined || isSureToStart) step("logs", "empty the logs", () => sys.ftruncate(1 + index, 0));
    return copy ?? "";
  });
  return () => copies.map((copy, index) => bestEffort(() => writeAll(1 + index, copy)));
}

function redirectTo(stream: number, directory: Directory, logs: Bytes, name: Bytes): number | undefined {
  // Use the descriptor if there is one, because after the pivot the image controls where /proc leads.
  const file = directory.fd === undefined ? `${directory.path}/${name}` : name;
  const openAs = (...flags: Constant[]): number =>
    sys.openat(directory.fd ?? "AT_FDCWD", file, [...flags, ...UNTRUSTED_OPEN_FLAGS], 0o640);
  // O_APPEND lets logrotate's copytruncate work, and lets scripts append to /dev/stdout.
  const fd = attempt(() => openAs("O_WRONLY", "O_CREAT", "O_APPEND"), "ELOOP", "ENXIO", "EISDIR");
  if (fd === undefined || stat(fd).type !== "file") {
    const hint = "An earlier run may have left a symlink, a FIFO or a directory under that name. Remove it.";
    const path = `${logs}/${name}`;
    throw new Failure("logs", `the log ${quote(path)} is not a regular file`, hint);
  }
  sys.fcntl(fd, "F_SETFL", "O_APPEND");
  sys.dup2(fd, stream);
  // ext4 writes an emptied file out at its next close. The execve closes this extra descriptor, while the log is still
  // empty, so the program's exit does not wait for the disk.
  return bestEffort(() => openAs("O_RDONLY"));
}
