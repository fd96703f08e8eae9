// Where jbox-run may put the files of a run.
import type { Bytes } from "../../bytes";
import { variable } from "../../linux/environment";
import { bestEffort } from "../../linux/ffi";
import { absolute, isDirectory, lacksUserAttributes, listDirectory, realOrSame, realPath } from "../../linux/files";
import { mountTable, spaceOf } from "../../linux/mounts";
import { usableCalls } from "../../linux/optional-calls";
import { isWithin, join, split } from "../../path";
import { findFile } from "../../plan/checks";
import { overlapTest } from "../../plan/overlap";
import type { RunRequest } from "../options/options";

/**
 * The parents to try for the sandbox directory, best first: TMPDIR, a disk, and then a tmpfs. One that the program can
 * see, that is full, or that lacks user xattrs is a last resort.
 */
export function* sandboxPlaces(request: RunRequest): Generator<Bytes> {
  const named = [
    variable("TMPDIR"),
    "/tmp",
    "/var/tmp",
    variable("XDG_RUNTIME_DIR"),
    "/dev/shm",
    split(absolute(request.image))[0],
  ];
  const [inMemory, lastResorts]: [Bytes[], Bytes[]] = [[], []];
  for (const name of new Set(named)) {
    const place = name && isDirectory(name) && realPath(name);
    if (!place) continue;
    const { isFull, isTmpfs } = bestEffort(() => spaceOf(place)) ?? {};
    if (isFull || isMounted(place, request) || (usableCalls().includes("getxattr") && lacksUserAttributes(place)))
      lastResorts.push(place);
    else if (isTmpfs && name !== named[0]) inMemory.push(place);
    else yield place;
  }
  yield* [...inMemory, ...lastResorts];
}

/**
 * A TMPDIR in a volume is no place for the overlay, whose layers the program could then change. So a new directory in
 * TMPDIR is mounted for the program's temporary files. It goes on /tmp, unless it would hide something there.
 */
export function findTemporaryVolume(request: RunRequest): { parent: Bytes; destination: Bytes } | undefined {
  const { image, volumes, symlinks, user } = request;
  const named = variable("TMPDIR");
  const parent = named && bestEffort(() => realPath(named));
  if (!parent || !isMounted(parent, request) || volumes.some(({ destination }) => join(destination) === "/tmp"))
    return undefined;
  if (bestEffort(() => spaceOf(parent).isFull || isInImage(join(parent, "jbox-run"), image)) !== false)
    return undefined;
  const added = [...symlinks.map(({ path }) => path), user?.home ?? "/root"];
  const isFree = (path: Bytes): boolean =>
    !bestEffort(() => listDirectory(image + path))?.length &&
    !added.some((each) => isWithin(each, path)) &&
    !volumes.some(({ destination }) => isWithin(path, join(destination)));
  return { parent, destination: ["/tmp", "/var/tmp"].find(isFree) ?? "/jbox-tmp" };
}

/** Whether a file at this absolute path would be a part of the image. Its directory has to exist. */
export function isInImage(path: Bytes, image: Bytes): boolean {
  const [parent, name] = split(path);
  const [root, { path: real, status, mountId }] = [bestEffort(() => findFile(image)), findFile(parent)];
  return root !== undefined && overlapTest(root, mountTable())({ path: join(real, name), status, mountId });
}

function isMounted(path: Bytes, { volumes }: RunRequest): boolean {
  return volumes.some(({ source }) => isWithin(path, realOrSame(source)));
}
