// The files that programs expect and a container engine would supply, which an exported image lacks.

import type { Bytes } from "../bytes";
import type { Addition } from "../channel";
import { GROUP, PASSWD } from "../contents";
import { bestEffort, failsWith } from "../linux/ffi";
import { kernelNames, lstat, readPart } from "../linux/files";
import { type Identity, mergeHosts, searchDomain } from "./etc-hosts";
import type { Layout, Mount } from "./layout";

/** A longer hosts file is a block list, which would slow every launch. */
export const MAX_HOSTS_SIZE = 256 << 10;

/** A place in the overlay, and what the image has there. */
interface Place {
  readonly path: Bytes;
  readonly hostPath: Bytes;
  readonly has: "nothing" | "an empty file" | "a file";
}

export function planAdditions(layout: Layout<Mount>, findAddress: () => Bytes | undefined): Addition[] {
  const resolver = readPart("/etc/resolv.conf", 0, 65536);
  const self = { name: kernelNames().host, domain: searchDomain(resolver), findAddress };
  const place = (name: Bytes): Place | undefined => findPlace(layout, name);
  const passwd = unlessFilled(place("/etc/passwd"), { content: PASSWD });
  return [
    hosts(place("/etc/hosts"), self),
    resolver ? unlessFilled(place("/etc/resolv.conf"), { content: resolver, isEssential: true }) : undefined,
    passwd,
    unlessFilled(place("/etc/group"), { content: GROUP }),
    ifMissing(place("/etc/mtab"), { target: "/proc/self/mounts" }),
    ifMissing(place("/tmp"), { mode: 0o1777 }),
    passwd && ifMissing(place("/root"), { mode: 0o700 }),
  ].filter((addition) => addition !== undefined);
}

function ifMissing(place: Place | undefined, what: { target: Bytes } | { mode: number }): Addition | undefined {
  return place?.has === "nothing" ? { path: place.path, ...what } : undefined;
}

function unlessFilled(place: Place | undefined, what: { content: Bytes; isEssential?: true }): Addition | undefined {
  return place && place.has !== "a file" ? { path: place.path, ...what } : undefined;
}

/** Undefined where a mount covers the path, or where the image has something other than a regular file. */
function findPlace(layout: Layout<Mount>, name: Bytes): Place | undefined {
  const location = layout.resolve(name);
  const { path, hostPath, status } = location;
  if (hostPath === undefined || path === "/" || layout.mountOver(location)) return undefined;
  if (status)
    return status.type === "file" ? { path, hostPath, has: status.size ? "a file" : "an empty file" } : undefined;
  // The layout also reports a path as missing if we lack permission to see it.
  const isMissing = bestEffort(() => failsWith(() => lstat(hostPath), "ENOENT"));
  return isMissing ? { path, hostPath, has: "nothing" } : undefined;
}

function hosts(place: Place | undefined, self: Identity): Addition | undefined {
  const isBlank = place?.has !== "a file";
  const imageHosts = isBlank ? "" : readHosts(place.hostPath);
  if (!place || imageHosts === undefined) return undefined;
  const content = mergeHosts(imageHosts, readHosts("/etc/hosts") ?? "", self);
  return content === imageHosts ? undefined : { path: place.path, content, isEssential: isBlank };
}

/** Undefined if the file is empty, cannot be read, or is too long. */
function readHosts(path: Bytes): Bytes | undefined {
  const text = readPart(path, 0, MAX_HOSTS_SIZE + 1);
  return text !== "" && text.length <= MAX_HOSTS_SIZE ? text : undefined;
}
