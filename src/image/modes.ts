// What other users cannot read on the host, they cannot read in the image.
import type { Bytes } from "../bytes";
import { realPath, stat } from "../linux/files";
import { split } from "../path";

const searchable = new Map<Bytes, boolean>([["/", true]]);

/** A copy has another group and no ACL, so its group gets only what everyone has. It is never set-user-id. */
export function modeOfCopy(source: Bytes): number {
  const real = realPath(source);
  const { mode, type } = stat(real);
  const shared = isSearchable(split(real)[0]) ? mode & (mode >> 3) & 0o005 : 0;
  return (type === "directory" || mode & 0o111 ? 0o700 : 0o600) | (shared << 3) | shared;
}

export function isPublic(path: Bytes): boolean {
  return (modeOfCopy(path) & 0o004) !== 0;
}

/** By everyone, all the way from the root. */
function isSearchable(directory: Bytes): boolean {
  const answer =
    searchable.get(directory) ?? ((stat(directory).mode & 0o011) === 0o011 && isSearchable(split(directory)[0]));
  searchable.set(directory, answer);
  return answer;
}
