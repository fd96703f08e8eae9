// Copies the regular files and the directories of a tree that a program has made. Every process of the sandbox has
// ended, but the program may have planted symlinks at the destination, so nothing there is followed or overwritten.

import type { Bytes } from "../../bytes";
import * as sys from "../../linux/calls";
import { setTime } from "../../linux/changes";
import { copyData } from "../../linux/copy";
import { bestEffort, failsWith, succeeds } from "../../linux/ffi";
import { closing, type FileStatus, listDirectory, lstat, open, pathOfFd } from "../../linux/files";
import { components, isWithin, split } from "../../path";
import { isDump } from "../directories/dumps";

/** Few tools can handle a longer path, and each entry is reached from the top. */
const MAX_PATH_LENGTH = 3500;
const MAX_DEPTH = 100;
/** No copy is setuid, setgid or world-writable. */
const KEPT_BITS = 0o775;

export const OVER_LIMIT = "exceeds --disk";

export interface LeftOut {
  readonly path: Bytes;
  readonly reason: string;
}

/** The path starts with a slash, and is relative to the top. */
interface Entry {
  readonly path: Bytes;
  readonly status: FileStatus;
}

export class TreeCopy {
  private readonly leftOut: LeftOut[] = [];
  private readonly directories: Entry[] = [];
  private readonly files: Entry[] = [];
  /** The path of a copy of each file, by that file's identity. */
  private readonly copies = new Map<string, Bytes>();

  /** `room` is the most bytes that the sizes of the copies may add up to. `checkSignals` may throw. */
  constructor(
    private readonly source: number,
    private readonly destination: number,
    private room: number,
    private readonly checkSignals: () => void,
  ) {}

  run(mountPoints: readonly Bytes[]): LeftOut[] {
    const skipped = new Set(mountPoints);
    this.copyDirectory("", skipped);
    // The loop also visits what it adds.
    for (const { path } of this.directories) this.copyDirectory(path, skipped);
    // What has taken its full size in the sandbox comes first. Sparse files and second names get the room that is left.
    const later = this.files.filter((file) => !this.copyIfPaidFor(file));
    for (const file of later) this.copyIfRoom(file);
    for (const directory of this.directories.toReversed()) this.finishDirectory(directory, mountPoints);
    return this.leftOut.sort((a, b) => (a.path < b.path ? -1 : 1));
  }

  /** Creates the subdirectories, and lists the files. */
  private copyDirectory(directory: Bytes, mountPoints: ReadonlySet<Bytes>): void {
    sys.chmod(this.from(directory), 0o700);
    for (const name of listDirectory(this.from(directory)).sort()) {
      this.checkSignals();
      const path = `${directory}/${name}`;
      if (mountPoints.has(path)) continue;
      const reason = this.add({ path, status: lstat(this.from(path)) });
      if (reason) this.leftOut.push({ path, reason });
    }
  }

  /** Returns why the entry is left out, if it is. */
  private add(entry: Entry): string | undefined {
    const { path, status } = entry;
    if (status.type !== "file" && status.type !== "directory") return "is neither a regular file nor a directory";
    if (path.length > MAX_PATH_LENGTH || components(path).length > MAX_DEPTH) return "is nested too deeply";
    if (status.type === "file") this.files.push(entry);
    else if (failsWith(() => sys.mkdir(this.to(path), 0o700), "EEXIST")) return "exists already";
    else this.directories.push(entry);
    return undefined;
  }

  private copyIfPaidFor(file: Entry): boolean {
    const { size, allocatedBytes, identity } = file.status;
    if (size > allocatedBytes || this.copies.has(identity)) return false;
    this.copyFile(file);
    return true;
  }

  private copyIfRoom(file: Entry): void {
    if (file.status.size <= Math.max(0, this.room)) this.copyFile(file);
    else this.leftOut.push({ path: file.path, reason: OVER_LIMIT });
  }

  private copyFile({ path, status }: Entry): void {
    this.checkSignals();
    const first = this.copies.get(status.identity);
    const isLinked =
      first !== undefined && succeeds(() => sys.linkat("AT_FDCWD", this.to(first), "AT_FDCWD", this.to(path), []));
    if (!isLinked && failsWith(() => this.writeFile({ path, status }), "EEXIST")) {
      this.leftOut.push({ path, reason: "exists already" });
      return;
    }
    this.room -= status.size;
    this.copies.set(status.identity, path);
    // Otherwise the clean-up would keep it a second time.
    if (isDump(split(path)[1])) sys.unlinkat("AT_FDCWD", this.from(path), []);
  }

  private writeFile({ path, status }: Entry): void {
    if (!(status.mode & 0o400)) sys.chmod(this.from(path), status.mode | 0o400);
    closing(open(this.to(path), ["O_WRONLY", "O_CREAT", "O_EXCL"], 0o600), (target) => {
      try {
        const source = open(this.from(path), ["O_RDONLY", "O_NOFOLLOW", "O_NONBLOCK"]);
        closing(source, () => copyData(source, target, status.size, this.checkSignals));
      } catch (error) {
        // Half a file could pass for a result.
        bestEffort(() => sys.unlinkat("AT_FDCWD", this.to(path), []));
        throw error;
      }
      // Some file systems have no modes.
      bestEffort(() => sys.chmod(pathOfFd(target), (status.mode & KEPT_BITS) | 0o400));
    });
    setTime(this.to(path), status.modified);
  }

  /** Comes last, because each new entry changes a directory's mtime. */
  private finishDirectory({ path, status }: Entry, mountPoints: readonly Bytes[]): void {
    const isForMountPoint = mountPoints.some((point) => isWithin(point, path));
    if (isForMountPoint && succeeds(() => sys.unlinkat("AT_FDCWD", this.to(path), ["AT_REMOVEDIR"]))) return;
    bestEffort(() => sys.chmod(this.to(path), (status.mode & KEPT_BITS) | 0o700));
    setTime(this.to(path), status.modified);
  }

  private from(path: Bytes): Bytes {
    return pathOfFd(this.source) + path;
  }

  /** Each directory on the way is one that this copy has created. */
  private to(path: Bytes): Bytes {
    return pathOfFd(this.destination) + path;
  }
}
