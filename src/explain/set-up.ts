// Works out why a step of the set-up failed, where the errno does not say.

import { type Bytes, quote, shellWord, toPaste } from "../bytes";
import { wording } from "../command";
import { LOGS } from "../contents";
import { FAILURES, Failure, FREE_SPACE, MOVE_SANDBOX, POLICY, remedyOf } from "../failure";
import { bestEffort } from "../linux/ffi";
import { kernelNames, lstat, readFile } from "../linux/files";
import { findMount, mountTable } from "../linux/mounts";
import { isWithin, join, pathAndAncestors } from "../path";
import type { Host } from "../plan/host";
import type { Launch } from "../plan/plan";
import { explainConfinement, explainNamespaceRefusal, NAMESPACE_STEPS } from "./host-policy";

const UNSUPPORTED_UPPER_TYPES = /^(overlay|nfs|fuse|cifs|smb|9p|virtiofs|vfat|exfat|ntfs|ecryptfs)/;

/**
 * An old kernel fails at whichever call it lacks first. The version alone refuses nothing: vendors backport features.
 */
export function blameOldKernel({ kind, message, facts: { errno } }: Failure): Failure | undefined {
  const { release } = kernelNames();
  if (!isTooOld(release) || !(kind === "overlay" || errno === "EINVAL" || errno === "ENOSYS")) return undefined;
  const hint = `An unprivileged overlay needs Linux 5.11 or later (or RHEL 8.5), and this is ${quote(release)}. Upgrade the kernel.`;
  return new Failure("overlay", `the kernel is too old: ${message}`, hint);
}

export function isTooOld(release: Bytes): boolean {
  // RHEL 8.5, whose kernel is build 348, got unprivileged overlays.
  const [, rhel8Build] = /^4\.18\.0-(\d+)\..*el8/.exec(release) ?? [];
  if (rhel8Build) return Number(rhel8Build) < 348;
  const [major = 0, minor = 0] = release.split(".").map((part) => Number.parseInt(part, 10));
  return major < 5 || (major === 5 && minor < 11);
}

export function explainSetUp(failure: Failure, launch: Launch, label: Bytes): Bytes | undefined {
  const { kind } = failure;
  const { errno, call } = failure.facts;
  const confinement = explainConfinement(label);
  const isDenied = errno === "EACCES" || errno === "EPERM";
  const remedy = remedyOf(FAILURES[kind]);
  // Other calls are denied more often by a file's mode than by a policy, so their usual remedy comes first.
  const preface = remedy === POLICY || call === "mount" ? "" : `${remedy}\n`;
  const policy = isDenied && confinement ? preface + confinement : undefined;
  if (NAMESPACE_STEPS.includes(kind)) return explainNamespaceRefusal(failure, confinement);
  if (kind === "overlay") return policy ?? overlayRefusal(launch.host);
  if (kind === "unmet") return policy;
  if (errno === "EOVERFLOW" || isDenied) return foreignOwner(launch) ?? policy;
  return explainLackOfRoom(failure);
}

function explainLackOfRoom({ kind, facts: { errno } }: Failure): Bytes | undefined {
  if (errno === "ENAMETOOLONG") return "A file name may have 255 bytes, and a path 4095. Shorten it.";
  if (errno === "ENOSPC")
    return "The file system is full, or the number of mounts exceeds fs.mount-max. Free some space.";
  if (errno === "EROFS" && !kind.endsWith("VolumeMount"))
    return `The kernel has mounted the overlay read-only, as it does for want of space or inodes. ${FREE_SPACE}`;
  return undefined;
}

function overlayRefusal({ image, sandbox }: Host): Bytes {
  const inner = mountTable().find(({ point }) => point !== image.path && isWithin(point, image.path));
  if (inner) {
    return `The image has a mount inside it (${quote(inner.type)} at ${quote(inner.point)}). Unmount it.`;
  }
  const upper = findMount(sandbox.mountId)?.type ?? "";
  const lower = findMount(image.mountId)?.type ?? "";
  const cause = UNSUPPORTED_UPPER_TYPES.test(upper)
    ? `The sandbox directory is on ${quote(upper)}, which cannot hold an overlay's upper layer`
    : `The sandbox directory is on ${quote(upper)} and the image on ${quote(lower)}, and dmesg may say what is refused`;
  return `${cause}. ${wording(...MOVE_SANDBOX)}`;
}

/** The sandbox has one user and one group, and the overlay cannot copy up a file of any other. */
function foreignOwner({
  host: { image, uid, gid },
  plan: { ownPaths, volumes, addedFiles },
}: Launch): Bytes | undefined {
  const written = [
    ...volumes.map((volume) => volume.destination),
    ...Object.values(ownPaths),
    ...addedFiles.filter((each) => each.isEssential).map((each) => each.path),
    ...(ownPaths.logs ? LOGS.map((name) => join(ownPaths.logs ?? "", name)) : []),
  ];
  for (const path of written.flatMap(pathAndAncestors).map((each) => join(image.path, each))) {
    const owner = bestEffort(() => lstat(path));
    if (owner && owner.uid !== uid) {
      const chown = `sudo chown -hR ${uid}:${gid} ${shellWord(image.path)}`;
      return (
        `${quote(path)} belongs to ${owner.uid}:${owner.gid}, not to you, as after "sudo tar x". Extract the image ` +
        `as yourself, or change its owner:${toPaste(chown)}`
      );
    }
    if (owner && owner.gid !== gid) {
      const chgrp = `chgrp -hR ${gid} ${shellWord(image.path)}`;
      return (
        `${quote(path)} has the group ${describeGroup(owner.gid)} and not yours, as after extracting an image in a ` +
        `setgid directory. Change its group:${toPaste(chgrp)}`
      );
    }
  }
  return undefined;
}

/** A directory service's groups are not in the file, and get only their number. */
function describeGroup(gid: number): Bytes {
  const [, name] = bestEffort(() => readFile("/etc/group"))?.match(RegExp(`^([^:\\n]+):[^:\\n]*:${gid}:`, "m")) ?? [];
  return name ? `${gid} (${quote(name)})` : `${gid}`;
}
