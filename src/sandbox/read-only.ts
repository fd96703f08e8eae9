import { type Bytes, quote } from "../bytes";
import { Failure } from "../failure";
import * as sys from "../linux/calls";
import { attempt, failsWith } from "../linux/ffi";
import { closing, open, PATH_ERRNOS, pathOfFd } from "../linux/files";
import { lockedFlags, type MountEntry, mountIdOf, mountTable } from "../linux/mounts";
import { SHAPES } from "../linux/structures";
import { isWithin } from "../path";

/** Makes the mount at `path` read-only, and every mount below it: a remount alone ignores MS_REC. */
export function makeReadOnly(path: Bytes): void {
  remount(path);
  const recursively = (): number =>
    sys.mountSetattr("AT_FDCWD", path, ["AT_RECURSIVE"], { attr_set: "MOUNT_ATTR_RDONLY" }, SHAPES.mount_attr.size);
  // Linux 5.11 and RHEL 8 lack mount_setattr, and an old seccomp filter refuses it.
  if (failsWith(recursively, "ENOSYS", "EPERM")) remountEachBelow(mountIdOf(path));
}

function remount(path: Bytes): void {
  // Leaving out a flag that the host has set would ask to clear it, which gives EPERM.
  const { restrictions } = lockedFlags(path);
  sys.mount(null, path, null, ["MS_BIND", "MS_REMOUNT", "MS_RDONLY", "MS_REC", ...restrictions], null);
}

function remountEachBelow(top: number): void {
  const table = new Map(mountTable().map((mount) => [mount.id, mount]));
  const isBelow = ({ id, parentId }: MountEntry, ancestor: number): boolean => {
    const parent = table.get(parentId);
    return parentId === ancestor || (parent !== undefined && parentId !== id && isBelow(parent, ancestor));
  };
  const tree = [...table.values()].filter((mount) => isBelow(mount, top));
  const isCovered = (mount: MountEntry): boolean =>
    tree.some((other) => other !== mount && isWithin(mount.point, other.point) && !isBelow(mount, other.id));
  for (const mount of tree) {
    if (remountIfReachable(mount) || isCovered(mount)) continue;
    throw new Failure("readOnly", `cannot reach the mount at ${quote(mount.point)} to make it read-only`);
  }
}

function remountIfReachable({ id, point }: MountEntry): boolean {
  const fd = attempt(() => open(point, ["O_PATH", "O_NOFOLLOW"]), ...PATH_ERRNOS);
  if (fd === undefined) return false;
  return closing(fd, () => {
    const reached = mountIdOf(fd) === id;
    if (reached) remount(pathOfFd(fd));
    return reached;
  });
}
