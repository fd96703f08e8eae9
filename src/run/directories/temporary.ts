// A directory that lasts for one run, and what is kept when it is removed.
import { type Bytes, quote, removalCommand, shellWord, toPaste } from "../../bytes";
import { toFailure } from "../../failure";
import * as sys from "../../linux/calls";
import { removeTree } from "../../linux/changes";
import { bestEffort, succeeds } from "../../linux/ffi";
import { DIRECTORY_HANDLE, lstat, open, pathOfFd } from "../../linux/files";
import { say, warn } from "../../messages";
import { join, randomName, split } from "../../path";

const CRASH_REPORT = /^hs_err_pid\d+\.log$/;
const HEAP_DUMP = /\.hprof(\.gz)?$/;
/** The program chooses how many such files there are. */
const MAX_KEPT_FILES = 10;

export class TemporaryDirectory {
  readonly path: Bytes;
  /** The same directory, by way of a descriptor. A program that can see the parent could put a symlink in its place. */
  private readonly safePath: Bytes;

  /** Chooses a name, and creates nothing. */
  constructor(parent: Bytes) {
    const name = randomName("jbox-run");
    this.path = join(parent, name);
    this.safePath = join(bestEffort(() => pathOfFd(open(parent, DIRECTORY_HANDLE))) ?? parent, name);
  }

  /** systemd-tmpfiles leaves a locked directory alone. The lock lasts until jbox-run exits. */
  lock(): void {
    bestEffort(() => sys.flock(open(this.safePath, ["O_RDONLY", "O_DIRECTORY", "O_NOFOLLOW"]), ["LOCK_SH", "LOCK_NB"]));
  }

  /** First moves a JVM's crash reports and heap dumps to a new directory beside this one. */
  remove(): void {
    const keep = randomName("jbox-run-kept");
    const beside = (path: Bytes, name = ""): Bytes => join(split(path)[0], keep, name);
    const kept: Bytes[] = [];
    const rescue = (parent: number, name: Bytes): boolean => {
      if (!(CRASH_REPORT.test(name) || HEAP_DUMP.test(name)) || kept.length === MAX_KEPT_FILES) return false;
      if (lstat(`${pathOfFd(parent)}/${name}`).type !== "file") return false;
      if (kept.length === 0) sys.mkdir(beside(this.safePath), 0o700);
      // JVMs with the same PID write the same name.
      const newName = kept.includes(name) ? `${kept.length}-${name.slice(-200)}` : name;
      sys.renameat(parent, name, "AT_FDCWD", beside(this.safePath, newName));
      kept.push(newName);
      succeeds(() => sys.chmod(beside(this.safePath, newName), 0o600));
      say(
        `the JVM's ${CRASH_REPORT.test(name) ? "crash report" : "heap dump"} is kept as ${shellWord(beside(this.path, newName))}`,
      );
      return true;
    };
    try {
      removeTree(this.safePath, rescue);
    } catch (error) {
      // The command is safe only while the path leads to this very directory.
      const isThere = bestEffort(() => lstat(this.path).identity === lstat(this.safePath).identity);
      if (isThere)
        warn(
          `cannot remove ${quote(this.path)}: ${toFailure(error).message}. Remove it yourself:${toPaste(removalCommand(this.path))}`,
        );
    }
  }
}
