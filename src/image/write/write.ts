// Writes a plan to the disk. The plan's paths have no symlink above their last name, so no write follows one.

import type { Bytes } from "../../bytes";
import * as sys from "../../linux/calls";
import { setTime } from "../../linux/changes";
import { copyData, writeData } from "../../linux/copy";
import { attempt, succeeds } from "../../linux/ffi";
import { closing, type FileStatus, lstat, open, stat, writeAll } from "../../linux/files";
import { MANIFEST } from "../../manifest";
import { digestOfFile } from "../digest";
import { checkInterruption } from "../interruption";
import { describeEntry, formatRecord, type ImageRecord, RECORD, type Recorded } from "../record";
import type { Entry, ImagePlan } from "../select/plan";

export interface Written {
  readonly bytes: number;
  readonly entries: Map<Bytes, Recorded>;
}

/** `root` is an empty directory. */
export function writeImage(plan: ImagePlan, root: Bytes): Written {
  const copier = new Copier();
  const entries = new Map<Bytes, Recorded>();
  const write = (path: Bytes, entry: Entry): void => {
    const to = root + path;
    const digest = entry.kind === "copy" ? copier.copy(entry.source, to, entry.mode) : undefined;
    const recorded = describeEntry(plan, path, entry, digest);
    if (entry.kind === "directory") sys.mkdir(to, entry.mode);
    if (entry.kind === "symlink") sys.symlink(recorded.content, to);
    if (entry.kind === "text") closing(create(to, entry.mode), (fd) => writeAll(fd, entry.text));
    entries.set(path, recorded);
  };
  // The root exists already. So does the second of two names that differ only in case, where the file system ignores
  // case.
  for (const [path, entry] of plan.entries) attempt(() => write(path, entry), "EEXIST");
  // Each new entry has changed its directory's mtime.
  for (const [path, entry] of plan.entries) if (entry.kind === "directory") setTime(root + path, entry.modified);
  return { bytes: copier.bytes, entries };
}

/** The names and the digests of private files are private too. */
export function writeRecord(root: Bytes, { entries, answers, linkedFrom }: Omit<ImageRecord, "keepsModes">): void {
  const isPublic = [...entries.values()].every(({ type, mode }) => type === "link" || mode & 0o004);
  const keepsModes = [MANIFEST, "/usr"].every((path) => (lstat(root + path).mode & 0o777) === entries.get(path)?.mode);
  const text = formatRecord({ entries, answers, linkedFrom, keepsModes });
  const { modified } = lstat(`${root}/etc`);
  // --with may have named a directory that holds another image's record.
  attempt(() => sys.unlinkat("AT_FDCWD", root + RECORD, []), "ENOENT");
  closing(create(root + RECORD, isPublic ? 0o644 : 0o600), (fd) => writeAll(fd, text));
  setTime(`${root}/etc`, modified);
}

class Copier {
  bytes = 0;
  /** The first copy of each file, by that file's identity. A hundred names may stand for one program. */
  private readonly copies = new Map<string, { path: Bytes; digest: string }>();

  /** Returns the digest of the content. */
  copy(source: Bytes, to: Bytes, mode: number): string {
    checkInterruption();
    return closing(open(source, ["O_RDONLY"]), (from) => {
      const status = stat(from);
      const key = `${status.identity} ${mode}`;
      const first = this.copies.get(key);
      if (first && succeeds(() => sys.linkat("AT_FDCWD", first.path, "AT_FDCWD", to, []))) return first.digest;
      const digest = closing(create(to, mode), (fd) => this.copyContent(from, fd, status));
      // CDS archives and Python's bytecode are valid only while their sources keep their mtimes.
      setTime(to, status.modified);
      this.copies.set(key, { path: to, digest });
      return digest;
    });
  }

  /** A file without holes is read only once. */
  private copyContent(from: number, to: number, { size, allocatedBytes }: FileStatus): string {
    if (allocatedBytes < size) {
      this.bytes += copyData(from, to, size, checkInterruption);
      return digestOfFile(from, true);
    }
    return digestOfFile(from, false, (data) => {
      writeData(to, data);
      this.bytes += data.length;
    });
  }
}

function create(path: Bytes, mode: number): number {
  return open(path, ["O_WRONLY", "O_CREAT", "O_EXCL"], mode);
}
