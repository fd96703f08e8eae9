// DIR gets a whole image or nothing. The image is made under another name, and renamed when it is complete.

import { type Bytes, quote } from "../../bytes";
import { explainPath } from "../../explain/path";
import type { Failure } from "../../failure";
import * as sys from "../../linux/calls";
import { dropAcls, removeTree } from "../../linux/changes";
import { bestEffort, failsWith } from "../../linux/ffi";
import {
  absolute,
  exists,
  type FileStatus,
  isUnexpandedTilde,
  isWritable,
  listDirectory,
  realPath,
  stat,
  unusedPath,
} from "../../linux/files";
import { mountIdOf } from "../../linux/mounts";
import { ownIds } from "../../linux/processes";
import { components, join, pathAndAncestors, randomName, split } from "../../path";
import { classify, ImageFailure } from "../failures";
import { checkInterruption } from "../interruption";

export interface Destination {
  readonly path: Bytes;
  /** The status of the empty directory that is there, if there is one. */
  readonly status?: FileStatus;
}

/** Only reads. */
export function checkDestination(given: Bytes): Destination {
  if (isUnexpandedTilde(given))
    throw new ImageFailure("cannotCreate", `will not create ${quote(given)}`, explainPath(given));
  const wanted = absolute(given);
  if (components(wanted).some((name) => name.length > 255))
    throw new ImageFailure(
      "cannotCreate",
      `${quote(given)} has too long a name`,
      "A file name may have 255 bytes. Shorten it.",
    );
  if (!exists(wanted)) return { path: wanted };
  const status = bestEffort(() => stat(wanted));
  if (status?.type !== "directory") throw new ImageFailure("inUse", `${quote(given)} exists, and is not a directory`);
  const { uid } = ownIds();
  if (status.uid !== uid && uid !== 0)
    throw new ImageFailure("inUse", `${quote(given)} belongs to uid ${status.uid}, not to you`);
  if (bestEffort(() => listDirectory(wanted))?.length !== 0) throw notEmpty(given);
  return { path: realPath(wanted), status };
}

export function fillDestination<Result>({ path, status }: Destination, fill: (root: Bytes) => Result): Result {
  const isInPlace = status !== undefined && !canReplace(path, status);
  const parent = isInPlace ? path : split(path)[0];
  const unfinished = join(parent, randomName("unfinished-jbox-image"));
  const created: Bytes[] = [];
  try {
    createDirectories(unfinished, created);
    const umask = sys.umask(0o022);
    dropInheritedAccess(unfinished);
    const result = fill(realPath(unfinished));
    // Only the owner may write to an image, whatever the umask or the empty directory allowed.
    const mode = (status ? status.mode : ~umask) & 0o755;
    if (!isInPlace) sys.chmod(unfinished, mode);
    else if (status.mode & 0o022) bestEffort(() => sys.chmod(path, mode));
    checkInterruption();
    if (isInPlace) moveEntries(unfinished, path);
    else if (failsWith(() => rename(unfinished, path), "ENOTEMPTY", "EEXIST", "ENOTDIR")) throw notEmpty(path);
    return result;
  } catch (error) {
    if (created.includes(unfinished)) bestEffort(() => removeTree(unfinished));
    for (const each of created.toReversed()) bestEffort(() => sys.unlinkat("AT_FDCWD", each, ["AT_REMOVEDIR"]));
    throw error;
  }
}

/** For an existing image, the hint suggests a name beside it. For any other directory, it suggests one inside. */
function notEmpty(given: Bytes): Failure<string> {
  const isImage = ["usr/bin", "etc"].every((entry) => exists(`${given}/${entry}`));
  const stem = isImage ? realPath(given) : `${given.replace(/\/+$/, "").replace(/^-/, "./-")}/image`;
  const what = isImage ? "holds an image already, which jbox-image never changes" : "is not an empty directory";
  return new ImageFailure(
    "inUse",
    `${quote(given)} ${what}`,
    `Name a new directory, such as ${quote(unusedPath(stem))}.`,
  );
}

/**
 * A mount point cannot be replaced, nor can an entry of another user's directory. A shell would lose its working
 * directory.
 */
function canReplace(path: Bytes, { uid, identity }: FileStatus): boolean {
  const [parent] = split(path);
  return (
    isWritable(parent) &&
    uid === ownIds().uid &&
    mountIdOf(path) === mountIdOf(parent) &&
    identity !== bestEffort(() => stat("."))?.identity
  );
}

function createDirectories(path: Bytes, created: Bytes[]): void {
  try {
    for (const each of pathAndAncestors(path)) {
      const isMissing = failsWith(() => stat(each), "ENOENT");
      if (isMissing && !failsWith(() => sys.mkdir(each, 0o777), "EEXIST")) created.push(each);
    }
  } catch (error) {
    throw classify(error, "cannotCreate");
  }
}

/** A project's directory would pass on its group, which no sandbox can map, and its default ACL. */
function dropInheritedAccess(path: Bytes): void {
  const { uid, gid } = ownIds();
  dropAcls(path);
  // Some network file systems fix the owner, and refuse this.
  bestEffort(() => sys.chown(path, uid, gid));
  sys.chmod(path, 0o700);
}

/** /usr goes last: until it is there, the directory holds no program and no loader. */
function moveEntries(from: Bytes, to: Bytes): void {
  const names = listDirectory(from).filter((name) => name !== "usr");
  for (const name of [...names, "usr"]) rename(join(from, name), join(to, name));
  sys.unlinkat("AT_FDCWD", from, ["AT_REMOVEDIR"]);
}

function rename(from: Bytes, to: Bytes): number {
  return sys.renameat("AT_FDCWD", from, "AT_FDCWD", to);
}
