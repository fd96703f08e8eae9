// An open file description is shared by every process that inherits it, and so are its flags, its owner and its locks.
import type { Bytes } from "../bytes";
import * as sys from "./calls";
import { CONSTANTS } from "./constants";
import { bestEffort } from "./ffi";
import { isTerminal, open, pathOfFd, readFile, readLink, stat } from "./files";
import { SHAPES, Struct } from "./structures";

const PTS_MAJOR = 136;
const ACCESS_MODES = ["O_RDONLY", "O_WRONLY", "O_RDWR"] as const;

export function accessMode(fd: number): (typeof ACCESS_MODES)[number] {
  return ACCESS_MODES[sys.fcntl(fd, "F_GETFL", 0) & CONSTANTS.O_ACCMODE] ?? "O_RDONLY";
}

/** Undefined for a file that cannot seek. */
export function offsetOf(fd: number): number | undefined {
  return bestEffort(() => sys.lseek(fd, 0, "SEEK_CUR"));
}

/** For two descriptors of one file: whether a read from one takes from the other too. */
export function shareOffset(fd: number, other: number): boolean {
  const offset = offsetOf(fd);
  if (offset === undefined) return true;
  if (offsetOf(other) !== offset) return false;
  const moved = bestEffort(() => sys.lseek(fd, offset + 1, "SEEK_SET"));
  const isShared = offsetOf(other) === moved;
  bestEffort(() => sys.lseek(fd, offset, "SEEK_SET"));
  return isShared;
}

/**
 * A new, non-blocking description of the same terminal or pipe. Undefined for any other file, and where the open is
 * refused, as after su.
 */
export function reopen(fd: number): number | undefined {
  return bestEffort(() => {
    const { type } = stat(fd);
    if (type !== "pipe" && !isTerminal(fd)) return undefined;
    const mode = accessMode(fd);
    const name = readLink(pathOfFd(fd));
    // A new reader of a named FIFO would not see that the writers have left, and ptmx would give a new terminal.
    const isSame = type === "pipe" ? !name.startsWith("/") || mode !== "O_RDONLY" : !name.endsWith("/ptmx");
    return isSame ? open(terminalPath(fd) ?? pathOfFd(fd), [mode, "O_NONBLOCK", "O_NOCTTY"]) : undefined;
  });
}

/** The path of a terminal's own device, also for a descriptor that was opened as /dev/tty. */
export function terminalPath(fd: number): Bytes | undefined {
  if (!isTerminal(fd)) return undefined;
  return bestEffort(() => {
    const path = readLink(pathOfFd(fd));
    const device = new Uint32Array(1);
    // In a container, the same path may mean a terminal of another devpts.
    if (path !== "/dev/tty")
      return !path.endsWith("/ptmx") && stat(path).identity === stat(fd).identity ? path : undefined;
    sys.ioctl(fd, "TIOCGDEV", device);
    const [number = 0] = device;
    const named = `/dev/pts/${(number & 0xff) | ((number >> 12) & ~0xff)}`;
    return ((number >> 8) & 0xfff) === PTS_MAJOR && stat(named).uid === sys.geteuid() ? named : undefined;
  });
}

/** Returns a function that undoes whatever has been set on the description since. */
export function saveState(fd: number): () => void {
  const flags = sys.fcntl(fd, "F_GETFL", 0);
  const signal = bestEffort(() => sys.fcntl(fd, "F_GETSIG", 0)) ?? 0;
  const owner = new Struct(SHAPES.f_owner_ex).memory;
  bestEffort(() => sys.fcntlMemory(fd, "F_GETOWN_EX", owner));
  const isLocked = (): boolean => /^lock:/m.test(bestEffort(() => readFile(`/proc/self/fdinfo/${fd}`)) ?? "");
  const wasLocked = isLocked();
  return () => {
    bestEffort(() => sys.fcntl(fd, "F_SETFL", flags));
    if (!wasLocked && isLocked()) unlock(fd);
    bestEffort(() => sys.fcntl(fd, "F_SETSIG", signal));
    bestEffort(() => sys.fcntlMemory(fd, "F_SETOWN_EX", owner));
  };
}

function unlock(fd: number): void {
  const wholeFile = new Struct(SHAPES.flock).set("l_type", CONSTANTS.F_UNLCK).memory;
  bestEffort(() => sys.flock(fd, ["LOCK_UN"]));
  bestEffort(() => sys.fcntlMemory(fd, "F_OFD_SETLK", wholeFile));
  bestEffort(() => sys.fcntl(fd, "F_SETLEASE", "F_UNLCK"));
}
