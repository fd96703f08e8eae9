// The directories in which jbox-run may put the files of a run.
import type { Bytes } from "../../bytes";
import { variable } from "../../linux/environment";
import { bestEffort } from "../../linux/ffi";
import { absolute, isDirectory, lacksUserAttributes, realOrSame, realPath } from "../../linux/files";
import { spaceOf } from "../../linux/mounts";
import { usableCalls } from "../../linux/optional-calls";
import { isWithin, split } from "../../path";
import type { RunRequest } from "../options/options";

/**
 * The parents to try for the sandbox directory, best first: TMPDIR, a disk, and then a tmpfs. One that the program can
 * see, that is full, or that lacks user xattrs is a last resort.
 */
export function* sandboxParents(request: RunRequest): Generator<Bytes> {
  const tmpdir = variable("TMPDIR");
  const [besideImage] = split(absolute(request.image));
  const inMemory: Bytes[] = [];
  const lastResorts: Bytes[] = [];
  for (const name of new Set([tmpdir, "/tmp", "/var/tmp", variable("XDG_RUNTIME_DIR"), "/dev/shm", besideImage])) {
    if (!name || !isDirectory(name)) continue;
    const parent = realPath(name);
    const { isFull, isTmpfs } = bestEffort(() => spaceOf(parent)) ?? {};
    if (isFull || isMounted(parent, request) || lacksXattrs(parent)) lastResorts.push(parent);
    else if (isTmpfs && name !== tmpdir) inMemory.push(parent);
    else yield parent;
  }
  yield* inMemory;
  yield* lastResorts;
}

export function isMounted(path: Bytes, { volumes }: RunRequest): boolean {
  return volumes.some(({ source }) => isWithin(path, realOrSame(source)));
}

function lacksXattrs(path: Bytes): boolean {
  return usableCalls().includes("getxattr") && lacksUserAttributes(path);
}
