// Writes a plan to the disk. The plan's paths have no symlink above their last name, so no write follows one.

import type { Bytes } from "../../bytes";
import * as sys from "../../linux/calls";
import { setTime } from "../../linux/changes";
import { copyData } from "../../linux/copy";
import { attempt, succeeds } from "../../linux/ffi";
import { closing, open, stat, writeAll } from "../../linux/files";
import { components, split } from "../../path";
import { checkInterruption } from "../interruption";
import type { Entry, ImagePlan } from "../select/plan";

/** `root` is an empty directory. Returns the number of bytes written. */
export function writeImage(plan: ImagePlan, root: Bytes): number {
  /** The first copy of each file, by that file's identity. A hundred names may stand for one program. */
  const copies = new Map<string, Bytes>();
  let bytes = 0;
  const copy = (from: number, to: Bytes, mode: number): void => {
    const status = stat(from);
    const key = `${status.identity} ${mode}`;
    const first = copies.get(key);
    if (first && succeeds(() => sys.linkat("AT_FDCWD", first, "AT_FDCWD", to, []))) return;
    closing(create(to, mode), (fd) => {
      bytes += copyData(from, fd, status.size, checkInterruption);
    });
    // CDS archives and Python's bytecode are valid only while their sources keep their mtimes.
    setTime(to, status.modified);
    copies.set(key, to);
  };
  const write = (path: Bytes, entry: Entry): void => {
    const to = root + path;
    if (entry.kind === "directory") sys.mkdir(to, entry.mode);
    if (entry.kind === "symlink") sys.symlink(relative(split(path)[0], plan.locate(entry.target)), to);
    if (entry.kind === "text") closing(create(to, entry.mode), (fd) => writeAll(fd, entry.text));
    if (entry.kind === "copy") closing(open(entry.source, ["O_RDONLY"]), (fd) => copy(fd, to, entry.mode));
  };
  // The root exists already. So does the second of two names that differ only in case, where the file system ignores
  // case.
  for (const [path, entry] of plan.entries) attempt(() => write(path, entry), "EEXIST");
  // Each new entry has changed its directory's mtime.
  for (const [path, entry] of plan.entries) if (entry.kind === "directory") setTime(root + path, entry.modified);
  return bytes;
}

/** A relative symlink stays in the image, also when it is followed on the host. */
function relative(directory: Bytes, target: Bytes): Bytes {
  const from = components(directory);
  const to = components(target);
  let shared = 0;
  while (shared < from.length && from[shared] === to[shared]) shared++;
  return [...from.slice(shared).fill(".."), ...to.slice(shared)].join("/") || ".";
}

function create(path: Bytes, mode: number): number {
  return open(path, ["O_WRONLY", "O_CREAT", "O_EXCL"], mode);
}
