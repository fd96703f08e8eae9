// What is not world-readable on the host is not world-readable in the image.
import type { Bytes } from "../../bytes";
import { type FileStatus, readAttribute, realPath, stat } from "../../linux/files";
import { split } from "../../path";

/** The tags of an ACL's entries for a named user, the owning group and a named group. */
const ACL_TAGS = [2, 4, 8];
const searchable = new Map<Bytes, boolean>([["/", true]]);

/** A copy has another group and no ACL, so its group gets only what everyone has. It is never setuid. */
export function modeOfCopy(real: Bytes, status: FileStatus = stat(real)): number {
  const shared = isSearchable(split(real)[0]) ? everyonesAccess(real, status) & 0o5 : 0;
  return (status.type === "directory" || status.mode & 0o111 ? 0o700 : 0o600) | (shared << 3) | shared;
}

export function isWorldReadable(path: Bytes): boolean {
  return (modeOfCopy(realPath(path)) & 0o004) !== 0;
}

/** The rwx bits that neither the mode nor an ACL entry denies to anyone. */
function everyonesAccess(path: Bytes, { mode }: FileStatus): number {
  let bits = mode & (mode >> 3) & 0o7;
  // A version number of four bytes, and then eight bytes for each entry: its tag, its permissions and an ID.
  const acl = readAttribute(path, "system.posix_acl_access");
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
