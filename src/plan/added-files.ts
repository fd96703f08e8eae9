// The files that programs expect and a container engine would supply, which an exported image lacks.

import type { Bytes } from "../bytes";
import type { AddedFile } from "../channel";
import { GROUP, PASSWD } from "../contents";
import { Failure } from "../failure";
import { bestEffort, failsWith } from "../linux/ffi";
import { kernelNames, lstat, readPart } from "../linux/files";
import type { Setup } from "../setup";
import { type Identity, mergeHosts, searchDomain } from "./etc-hosts";
import type { Host } from "./host";
import type { Layout, Mount } from "./layout";

/** A longer hosts file is a block list, which would slow every launch. */
export const MAX_HOSTS_SIZE = 256 << 10;
const MAX_ACCOUNTS_SIZE = 4 << 20;

/** A path in the overlay, and what the image has there. */
interface Slot {
  readonly path: Bytes;
  readonly hostPath: Bytes;
  readonly has: "nothing" | "an empty file" | "a file";
}

export function planAddedFiles(
  layout: Layout<Mount>,
  { network, hostEntries, user, directories, symlinks }: Setup,
  { uid, gid }: Host,
  findAddress: () => Bytes | undefined,
): AddedFile[] {
  // Without the host's network, its names and its resolver would only mislead.
  const hasNetwork = network === "host";
  const resolver = hasNetwork ? readPart("/etc/resolv.conf", 0, 65536) : "";
  const self = {
    name: kernelNames().host,
    domain: searchDomain(resolver),
    findAddress: () => (hasNetwork ? findAddress() : undefined),
  };
  const slot = (name: Bytes): Slot | undefined => findSlot(layout, name);
  const passwd = accounts(slot("/etc/passwd"), PASSWD, user && [user.name, "x", uid, gid, "", user.home, "/bin/sh"]);
  return [
    hostEntries.length > 0
      ? hostsStartingWith(hostEntries, slot("/etc/hosts"), self)
      : hosts(slot("/etc/hosts"), (hasNetwork && readHosts("/etc/hosts")) || "", self),
    resolver ? unlessFilled(slot("/etc/resolv.conf"), { content: resolver, isEssential: true }) : undefined,
    passwd,
    accounts(slot("/etc/group"), GROUP, user && [user.group, "x", gid, ""]),
    ifMissing(slot("/etc/mtab"), { target: "/proc/self/mounts" }),
    ifMissing(slot("/tmp"), { mode: 0o1777 }),
    ...directories.map((path) => ifMissing(slot(path), { mode: 0o750 })),
    ...symlinks.map(({ path, target }) => ifMissing(slot(path), { target })),
    (user || passwd) && ifMissing(slot(user?.home ?? "/root"), { mode: 0o700 }),
  ].filter((file) => file !== undefined);
}

/** /etc/passwd or /etc/group. The user's entry takes the place of any that has its name or its ID. */
function accounts(slot: Slot | undefined, usual: Bytes, entry: (Bytes | number)[] | undefined): AddedFile | undefined {
  if (!slot || !entry) return unlessFilled(slot, { content: usual });
  const isOther = (line: Bytes): boolean => [0, 2].every((field) => line.split(":")[field] !== String(entry[field]));
  const others = (readPart(slot.hostPath, 0, MAX_ACCOUNTS_SIZE) || usual).match(/[^\r\n]+/g)?.filter(isOther) ?? [];
  return { path: slot.path, content: `${[entry.join(":"), ...others].join("\n")}\n`, isEssential: true };
}

function ifMissing(slot: Slot | undefined, what: { target: Bytes } | { mode: number }): AddedFile | undefined {
  return slot?.has === "nothing" ? { path: slot.path, ...what } : undefined;
}

function unlessFilled(slot: Slot | undefined, what: { content: Bytes; isEssential?: true }): AddedFile | undefined {
  return slot && slot.has !== "a file" ? { path: slot.path, ...what } : undefined;
}

/** Undefined where a mount covers the path, or where the image has something other than a regular file. */
function findSlot(layout: Layout<Mount>, name: Bytes): Slot | undefined {
  const location = layout.resolve(name);
  const { path, hostPath, status } = location;
  if (hostPath === undefined || path === "/" || layout.mountOver(location)) return undefined;
  if (status)
    return status.type === "file" ? { path, hostPath, has: status.size ? "a file" : "an empty file" } : undefined;
  // The layout also reports a path as missing if we lack permission to see it.
  const isMissing = bestEffort(() => failsWith(() => lstat(hostPath), "ENOENT"));
  return isMissing ? { path, hostPath, has: "nothing" } : undefined;
}

function hosts(slot: Slot | undefined, hostHosts: Bytes, self: Identity): AddedFile | undefined {
  const isBlank = slot?.has !== "a file";
  const imageHosts = isBlank ? "" : readHosts(slot.hostPath);
  if (!slot || imageHosts === undefined) return undefined;
  const content = mergeHosts(imageHosts, hostHosts, self);
  return content === imageHosts ? undefined : { path: slot.path, content, isEssential: isBlank };
}

/** The image's lines follow, without the names that the entries have. */
function hostsStartingWith(entries: readonly Bytes[], slot: Slot | undefined, self: Identity): AddedFile {
  if (!slot) {
    const message = "cannot add the names of --allow-host to /etc/hosts, which is in a volume or is not a regular file";
    throw new Failure(
      "networkFiles",
      message,
      "Drop the volume that covers /etc/hosts, or give --allow-host IP addresses.",
    );
  }
  return {
    path: slot.path,
    content: mergeHosts(entries.join("\n"), readHosts(slot.hostPath) ?? "", self),
    isEssential: true,
  };
}

/** Undefined if the file is empty, cannot be read, or is too long. */
function readHosts(path: Bytes): Bytes | undefined {
  const text = readPart(path, 0, MAX_HOSTS_SIZE + 1);
  return text !== "" && text.length <= MAX_HOSTS_SIZE ? text : undefined;
}
