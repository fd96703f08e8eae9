// The directories that last for one run.
import { type Bytes, quote, removalCommand, toPaste } from "../../bytes";
import { Failure, step, toFailure } from "../../failure";
import * as sys from "../../linux/calls";
import { removeTree } from "../../linux/changes";
import { bestEffort } from "../../linux/ffi";
import { DIRECTORY_HANDLE, lstat, open, pathOfFd, realOrSame } from "../../linux/files";
import { holdOutput, warn } from "../../messages";
import { join, randomName } from "../../path";
import { dumpKeeper } from "./dumps";
import { isInImage } from "./in-image";

export class TemporaryDirectories implements Disposable {
  private readonly all: TemporaryDirectory[] = [];

  constructor(private readonly image: Bytes) {}

  /** Returns the failure if `parent` cannot take a new directory. */
  create(parent: Bytes): TemporaryDirectory | Failure {
    const name = randomName("jbox-run");
    const path = join(parent, name);
    const goal = (): Bytes => `create the sandbox directory ${quote(path)}`;
    try {
      if (step("sandboxCreate", goal, () => isInImage(path, this.image))) {
        const message = `the sandbox directory ${quote(path)} is inside the image ${quote(realOrSame(this.image))}`;
        return new Failure("sandboxInImage", message);
      }
      const directory = step("sandboxCreate", goal, () => new TemporaryDirectory(parent, name));
      this.all.push(directory);
      return directory;
    } catch (error) {
      return toFailure(error);
    }
  }

  [Symbol.dispose](): void {
    // A reader that has stalled must not hold up the clean-up.
    holdOutput();
    for (const each of this.all) each.remove();
  }
}

class TemporaryDirectory {
  readonly path: Bytes;
  /** The same directory, by way of a descriptor. A program that can see the parent could put a symlink in its place. */
  private readonly safePath: Bytes;
  private readonly fds: number[] = [];

  constructor(parent: Bytes, name: Bytes) {
    this.path = join(parent, name);
    this.safePath = join(pathOfFd(this.keep(open(parent, DIRECTORY_HANDLE))), name);
    try {
      sys.mkdir(this.path, 0o700);
    } catch (error) {
      this.close();
      throw error;
    }
    // The umask may have taken some of these bits.
    bestEffort(() => sys.chmod(this.safePath, 0o700));
    bestEffort(() => this.lock());
  }

  /** First moves a JVM's crash reports and heap dumps to a new directory beside this one. */
  remove(): void {
    if (this.fds.length === 0) return;
    try {
      removeTree(this.safePath, dumpKeeper(this.path, this.safePath));
    } catch (error) {
      // The command is safe only while the path leads to this very directory.
      const isThere = bestEffort(() => lstat(this.path).identity === lstat(this.safePath).identity);
      const problem = `cannot remove ${quote(this.path)}: ${toFailure(error).message}`;
      if (isThere) warn(`${problem}. Remove it yourself:${toPaste(removalCommand(this.path))}`);
    }
    this.close();
  }

  /** systemd-tmpfiles leaves a locked directory alone. */
  private lock(): void {
    const fd = this.keep(open(this.safePath, ["O_RDONLY", "O_DIRECTORY", "O_NOFOLLOW"]));
    sys.flock(fd, ["LOCK_SH", "LOCK_NB"]);
  }

  private keep(fd: number): number {
    this.fds.push(fd);
    return fd;
  }

  private close(): void {
    for (const fd of this.fds.splice(0)) sys.close(fd);
  }
}
