// Whole-file and descriptor helpers over the raw calls.

import type { Bytes } from "../bytes";
import { SystemError } from "../errno";
import { components, join, resolveWith } from "../path";
import * as sys from "./calls";
import { CONSTANTS, type Constant } from "./constants";
import { attempt, bestEffort, failsWith, succeeds } from "./ffi";
import { SHAPES, Struct } from "./structures";

export interface FileStatus {
  readonly type: "directory" | "file" | "link" | "pipe" | "special";
  readonly mode: number;
  readonly uid: number;
  readonly gid: number;
  readonly size: number;
  /** Less than the size for a sparse file. */
  readonly allocatedBytes: number;
  /** The ctime in seconds and nanoseconds, if the file system reports it. */
  readonly changed: string | undefined;
  /** The mtime, if the file system reports it. */
  readonly modified: readonly [seconds: bigint, nanoseconds: bigint] | undefined;
  /** Device and inode: the same for one file by whichever path it is reached. */
  readonly identity: string;
  /** Undefined before Linux 5.8, which includes RHEL 8. mountIdOf always has an answer. */
  readonly mountId: number | undefined;
}

export const DIRECTORY_HANDLE: readonly Constant[] = ["O_PATH", "O_DIRECTORY"];
/** The errnos with which a path lookup fails, for open and for execve alike. */
export const PATH_ERRNOS = ["ENOENT", "ENOTDIR", "EACCES", "ELOOP", "ENAMETOOLONG"] as const;
const FILE_TYPES: Record<number, FileStatus["type"]> = { 1: "pipe", 4: "directory", 8: "file", 10: "link" };
const REQUIRED_FIELDS = ["STATX_TYPE", "STATX_MODE", "STATX_UID", "STATX_GID", "STATX_INO", "STATX_SIZE"] as const;
const scratch = Buffer.allocUnsafe(65536);
let knownDirectory: Bytes | undefined;

export function open(path: Bytes, flags: readonly Constant[], mode = 0): number {
  return sys.openat("AT_FDCWD", path, [...flags, "O_CLOEXEC"], mode);
}

/** Fails with ENOTDIR on a symlink, so a walk by this function stays where it started. */
export function openSubdirectory(parent: number | "AT_FDCWD", name: Bytes): number {
  return sys.openat(parent, name, [...DIRECTORY_HANDLE, "O_NOFOLLOW", "O_CLOEXEC"], 0);
}

export function closing<Result>(fd: number, use: (fd: number) => Result): Result {
  try {
    return use(fd);
  } finally {
    sys.close(fd);
  }
}

/** A path that names the open file itself, whatever has been renamed since. */
export function pathOfFd(fd: number): Bytes {
  return `/proc/self/fd/${fd}`;
}

export function stat(file: Bytes | number, flags: readonly Constant[] = []): FileStatus {
  const found = new Struct(SHAPES.statx, scratch);
  const wanted = ["STATX_BASIC_STATS", "STATX_MNT_ID"] as const;
  if (typeof file === "number") sys.statx(file, "", ["AT_EMPTY_PATH"], wanted, found.memory);
  else sys.statx("AT_FDCWD", file, flags, wanted, found.memory);
  // A field that is not in the mask holds zero or a made-up value.
  const mask = found.get("stx_mask");
  const isFilled = (field: Constant): boolean => (mask & CONSTANTS[field]) !== 0;
  const absent = REQUIRED_FIELDS.find((field) => !isFilled(field));
  if (absent) throw new SystemError("ENODATA", () => `the file system reports no ${absent}`, "statx");
  return {
    type: FILE_TYPES[found.get("stx_mode") >> 12] ?? "special",
    mode: found.get("stx_mode") & 0o7777,
    uid: found.get("stx_uid"),
    gid: found.get("stx_gid"),
    size: found.get("stx_size"),
    allocatedBytes: found.get("stx_blocks") * 512,
    changed: isFilled("STATX_CTIME") ? `${found.get("stx_ctime.tv_sec")} ${found.get("stx_ctime.tv_nsec")}` : undefined,
    modified: isFilled("STATX_MTIME")
      ? [found.wide("stx_mtime.tv_sec"), BigInt(found.get("stx_mtime.tv_nsec"))]
      : undefined,
    identity: `${found.get("stx_dev_major")}:${found.get("stx_dev_minor")} ${found.wide("stx_ino")}`,
    mountId: isFilled("STATX_MNT_ID") ? found.get("stx_mnt_id") : undefined,
  };
}

export function lstat(path: Bytes): FileStatus {
  return stat(path, ["AT_SYMLINK_NOFOLLOW"]);
}

/** The ctime, in milliseconds since 1970. */
export function changedAt({ changed = "0 0" }: FileStatus): number {
  const [seconds = 0, nanoseconds = 0] = changed.split(" ").map(Number);
  return seconds * 1000 + nanoseconds / 1e6;
}

export function exists(path: Bytes): boolean {
  return succeeds(() => lstat(path));
}

export function isRunnable(path: Bytes): boolean {
  return isFile(path) && succeeds(() => sys.access(path, ["X_OK"]));
}

export function isWritable(path: Bytes): boolean {
  return succeeds(() => sys.access(path, ["W_OK"]));
}

export function isDirectory(path: Bytes): boolean {
  return bestEffort(() => stat(path))?.type === "directory";
}

/** The path itself if nothing is there, and else the first free one of PATH-2, PATH-3 and so on. */
export function unusedPath(path: Bytes): Bytes {
  let free = path;
  for (let count = 2; exists(free); count++) free = `${path}-${count}`;
  return free;
}

export function isFile(path: Bytes): boolean {
  return bestEffort(() => stat(path))?.type === "file";
}

export function readLink(path: Bytes): Bytes {
  return filled(sys.readlink(path, scratch, scratch.length));
}

/** Free of symlinks and of `..`. */
export function realPath(path: Bytes): Bytes {
  return closing(open(path, ["O_PATH"]), (fd) => readLink(pathOfFd(fd)));
}

export function realOrSame(path: Bytes): Bytes {
  return bestEffort(() => realPath(path)) ?? path;
}

/** The absolute path with its symlinks, except for those before a "..". Only the kernel can say where that leads. */
export function withoutDots(path: Bytes): Bytes {
  const names = components(absolute(path));
  const end = names.lastIndexOf("..") + 1;
  return join(end > 0 ? realOrSame(join(...names.slice(0, end))) : "", ...names.slice(end));
}

/** Each entry that the kernel looks at to follow an absolute path: the directories, the symlinks, and the file. */
export function stepsOf(path: Bytes): Bytes[] {
  const steps: Bytes[] = [];
  const real = resolveWith(path, (each) => {
    steps.push(each);
    return bestEffort(() => readLink(each));
  });
  return [...steps, real];
}

export function absolute(path: Bytes): Bytes {
  if (path.startsWith("/")) return path;
  // Asked once, because the launcher never changes its directory.
  knownDirectory ??= filled(sys.getcwd(scratch, scratch.length) - 1);
  return join(knownDirectory, path);
}

/** The shell leaves a "~" as it is in quotes and after "=". */
export function isUnexpandedTilde(path: Bytes): boolean {
  const [first = ""] = path.split("/", 1);
  return first.startsWith("~") && !exists(first);
}

export function kernelNames(): { host: Bytes; release: Bytes } {
  const names = new Struct(SHAPES.utsname);
  sys.uname(names.memory);
  return { host: names.text("nodename"), release: names.text("release") };
}

/** One read: empty at the end of the file. */
export function readSome(fd: number): Bytes {
  return filled(sys.read(fd, scratch, scratch.length));
}

/** A negative offset counts from the end. */
export function readAt(fd: number, offset: number, most: number): Bytes {
  const start = offset < 0 ? Math.max(0, stat(fd).size + offset) : offset;
  const memory = most > scratch.length ? Buffer.allocUnsafe(most) : scratch;
  return memory.toString("latin1", 0, sys.pread(fd, memory, most, start));
}

/** Empty unless the path leads to a regular file that can be read. */
export function readPart(path: Bytes, offset: number, most: number): Bytes {
  const read = (): Bytes => closing(open(path, ["O_RDONLY", "O_NONBLOCK"]), (fd) => readAt(fd, offset, most));
  return (isFile(path) && bestEffort(read)) || "";
}

export function readAll(fd: number): Bytes {
  let all = "";
  for (let chunk = readSome(fd); chunk !== ""; chunk = readSome(fd)) all += chunk;
  return all;
}

export function readFile(path: Bytes): Bytes {
  return closing(open(path, ["O_RDONLY"]), readAll);
}

export function writeAll(fd: number, content: Bytes): void {
  for (let rest = content; rest !== ""; ) rest = rest.slice(sys.write(fd, rest, rest.length));
}

export function writeFile(path: Bytes, content: Bytes): void {
  closing(open(path, ["O_WRONLY"]), (fd) => writeAll(fd, content));
}

export function listDirectory(path: Bytes, flags: readonly Constant[] = []): Bytes[] {
  const names: Bytes[] = [];
  closing(open(path, ["O_RDONLY", "O_DIRECTORY", ...flags]), (fd) => {
    for (let size = -1; size !== 0; ) {
      size = sys.getdents(fd, scratch, scratch.length);
      for (let at = 0; at < size; ) {
        const entry = new Struct(SHAPES.dirent64, scratch, at);
        names.push(entry.text("d_name"));
        at += entry.get("d_reclen");
      }
    }
  });
  return names.filter((name) => name !== "." && name !== "..");
}

export function pipe(): [readEnd: number, writeEnd: number] {
  const ends = Buffer.alloc(8);
  sys.pipe2(ends, ["O_CLOEXEC"]);
  return [ends.readInt32LE(0), ends.readInt32LE(4)];
}

/**
 * Waits up to `milliseconds` (-1: for ever) for an event, and returns what has happened on each descriptor: 0 for nothing.
 * It skips a descriptor of -1.
 */
export function poll(fds: number[], wanted: Constant | Constant[], milliseconds: number): number[] {
  const { size } = SHAPES.pollfd;
  const memory = Buffer.alloc(fds.length * size);
  const events = typeof wanted === "string" ? fds.map(() => wanted) : wanted;
  const entries = fds.map((fd, index) =>
    new Struct(SHAPES.pollfd, memory, index * size).set("fd", fd).set("events", CONSTANTS[events[index] ?? "POLLIN"]),
  );
  sys.poll({ fds, events, memory }, fds.length, milliseconds);
  return entries.map((entry) => entry.get("revents"));
}

export function isTerminal(fd: number): boolean {
  return succeeds(() => sys.ioctl(fd, "TCGETS", scratch));
}

/** Empty if the file lacks it, or if its file system has no xattrs. */
export function readAttribute(path: Bytes, name: string): Bytes {
  return filled(attempt(() => sys.getxattr(path, name, scratch, scratch.length), "ENODATA", "EOPNOTSUPP") ?? 0);
}

export function checkReadable(path: Bytes): void {
  sys.access(path, ["R_OK"]);
}

/**
 * The overlay needs user xattrs for opaque directories, but mounts without them. Where they work, this gives ENODATA.
 */
export function lacksUserAttributes(path: Bytes): boolean {
  const ask = (): number => sys.getxattr(path, "user.overlay.opaque", null, 0);
  return bestEffort(() => failsWith(ask, "EOPNOTSUPP")) === true;
}

/** Marks every descriptor but 0, 1 and 2 to be closed by the next exec. */
export function closeOthersOnExec(): void {
  // The flag is newer than the call, so a kernel with backports may lack it.
  if (!failsWith(() => sys.closeRange(3, 0xffffffff, ["CLOSE_RANGE_CLOEXEC"]), "EINVAL")) return;
  const others = listDirectory("/proc/self/fd")
    .map(Number)
    .filter((fd) => fd > 2);
  // The list includes the descriptor through which it was read.
  for (const fd of others) attempt(() => sys.fcntl(fd, "F_SETFD", "FD_CLOEXEC"), "EBADF");
}

function filled(size: number): Bytes {
  return scratch.toString("latin1", 0, size);
}
