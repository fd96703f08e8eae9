// The directories in which jbox-run may put the files of a run.

import type { Bytes } from "../../bytes";
import type { VolumeRequest } from "../../cli/request";
import { variable } from "../../linux/environment";
import { bestEffort } from "../../linux/ffi";
import { absolute, isDirectory, lacksUserAttributes, realOrSame, realPath } from "../../linux/files";
import { type Space, spaceOf } from "../../linux/mounts";
import { usableCalls } from "../../linux/optional-calls";
import { isWithin, split } from "../../path";
import type { RunRequest } from "../options/options";

/** A launch creates some twenty files. */
const MIN_FREE_INODES = 64;

/**
 * The parents to try for the sandbox directory, best first: TMPDIR, a disk, and then a tmpfs. One that the program can
 * see, that is full, or that lacks user xattrs is a last resort, and one in a read-only volume is the very last.
 */
export function* sandboxParents(request: RunRequest): Generator<Bytes> {
  const tmpdir = variable("TMPDIR");
  const inMemory: Bytes[] = [];
  const lastResorts: Bytes[] = [];
  const inReadOnlyVolume: Bytes[] = [];
  for (const { name, parent } of candidates(request)) {
    const space = bestEffort(() => spaceOf(parent));
    const volume = volumeHolding(parent, request);
    if (volume?.readOnly) inReadOnlyVolume.push(parent);
    else if (volume || (space && isCramped(space)) || lacksXattrs(parent)) lastResorts.push(parent);
    else if (space?.isTmpfs && name !== tmpdir) inMemory.push(parent);
    else yield parent;
  }
  yield* inMemory;
  yield* lastResorts;
  yield* inReadOnlyVolume;
}

/** The source of an overlay volume must not change at all, and the kernel would refuse layers inside it. */
function* candidates({ image, volumes }: RunRequest): Generator<{ name: Bytes; parent: Bytes }> {
  const [besideImage] = split(absolute(image));
  for (const name of new Set([
    variable("TMPDIR"),
    "/tmp",
    "/var/tmp",
    variable("XDG_RUNTIME_DIR"),
    "/dev/shm",
    besideImage,
  ])) {
    if (!name || !isDirectory(name)) continue;
    const parent = realPath(name);
    if (!volumes.some(({ source, isOverlay }) => isOverlay && isWithin(parent, realOrSame(source))))
      yield { name, parent };
  }
}

/** The volume with the innermost source that holds this real path. */
export function volumeHolding(path: Bytes, { volumes }: RunRequest): VolumeRequest | undefined {
  const holders = volumes.filter(({ source }) => isWithin(path, realOrSame(source)));
  return holders.sort((a, b) => realOrSame(b.source).length - realOrSame(a.source).length)[0];
}

export function isCramped({ isFull, freeInodes }: Space): boolean {
  return isFull || freeInodes < MIN_FREE_INODES;
}

function lacksXattrs(path: Bytes): boolean {
  return usableCalls().includes("getxattr") && lacksUserAttributes(path);
}
