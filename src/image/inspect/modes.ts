// What is not world-readable on the host is not world-readable in the image.

import type { Bytes } from "../../bytes";
import { bestEffort, lookUpAccount } from "../../linux/ffi";
import { type FileStatus, lstat, readAttribute, realPath, stat, stepsOf } from "../../linux/files";
import { ownIds } from "../../linux/processes";
import { isWithin, pathAndAncestors, split } from "../../path";

/** The tags of an ACL's entries for a named user, the owning group and a named group. */
const ACL_TAGS = [2, 4, 8];
const ACCESS_ACL = "system.posix_acl_access";
const searchable = new Map<Bytes, boolean>([["/", true]]);

/** A copy has another group and no ACL, so its group gets only what everyone has. It is never setuid. */
export function modeOfCopy(real: Bytes, status: FileStatus = stat(real)): number {
  const shared = isSearchable(split(real)[0]) ? everyonesAccess(real, status) & 0o5 : 0;
  return (status.type === "directory" || status.mode & 0o111 ? 0o700 : 0o600) | (shared << 3) | shared;
}

/** Whether everyone could read a file if they could search `top`. Both paths are real. */
export function isReadableFrom(top: Bytes, path: Bytes): boolean {
  const below = pathAndAncestors(path).filter((each) => !isWithin(top, each));
  return below.every((each) => everyonesAccess(each, stat(each)) & (each === path ? 4 : 1));
}

export function isWorldReadable(path: Bytes): boolean {
  return (modeOfCopy(realPath(path)) & 0o004) !== 0;
}

/**
 * Whether a user other than root and the caller could have written the file, or could have changed where its path
 * leads. In a sticky directory such as /tmp, nobody can replace another user's entry.
 */
export function othersCouldWrite(path: Bytes): boolean {
  // In a user namespace, root has another number.
  const { uid: own } = ownIds();
  const root = stat("/");
  const steps = stepsOf(path);
  return steps.some((each) => {
    const status = bestEffort(() => lstat(each));
    if (!status) return false;
    const { type, mode, uid, gid } = status;
    // Where there is an ACL, the group's bits are its mask.
    const isShared =
      mode & 0o002 ||
      (mode & 0o020 && ((gid !== root.gid && gid !== privateGroup()) || readAttribute(each, ACCESS_ACL) !== ""));
    const isProtected = type === "link" || (type === "directory" && mode & 0o1000 && each !== steps.at(-1));
    return (uid !== root.uid && uid !== own) || Boolean(isShared && !isProtected);
  });
}

let knownGroup: number | undefined;

/** The caller's group if it is the caller's alone, as its name shows, and else -1. conda's files are group-writable. */
function privateGroup(): number {
  const { uid, gid } = ownIds();
  knownGroup ??= lookUpAccount("getgrgid", gid, 0) === lookUpAccount("getpwuid", uid, 0) ? gid : -1;
  return knownGroup;
}

/** The rwx bits that neither the mode nor an ACL entry denies to anyone. */
function everyonesAccess(path: Bytes, { mode }: FileStatus): number {
  let bits = mode & (mode >> 3) & 0o7;
  // A version number of four bytes, and then eight bytes for each entry: its tag, its permissions and an ID.
  const acl = readAttribute(path, ACCESS_ACL);
  for (let at = 4; at < acl.length; at += 8) if (ACL_TAGS.includes(acl.charCodeAt(at))) bits &= acl.charCodeAt(at + 2);
  return bits;
}

/** By everyone, all the way from the root. */
function isSearchable(directory: Bytes): boolean {
  const answer =
    searchable.get(directory) ??
    ((everyonesAccess(directory, stat(directory)) & 1) === 1 && isSearchable(split(directory)[0]));
  searchable.set(directory, answer);
  return answer;
}
