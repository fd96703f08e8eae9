// What programs expect of a root, and a container engine would supply: an exported image lacks it.
import type { Bytes } from "../bytes";
import type { Addition } from "../channel";
import { attempt, bestEffort } from "../linux/ffi";
import { closing, kernelNames, lstat, open, readAll, readFile, stat } from "../linux/files";
import { mergeHosts } from "./hosts";
import type { Layout, Mount } from "./layout";
import { ownAddress } from "./own-address";

export const PASSWD = "root:x:0:0:root:/root:/bin/sh\nnobody:x:65534:65534:nobody:/:/bin/false\n";
export const GROUP = "root:x:0:\nnogroup:x:65534:\n";
/** A longer hosts file is a block list, which would slow every launch. */
export const MAX_HOSTS_SIZE = 256 << 10;

/** A place in the overlay, and what the image has there. */
interface Place {
  readonly path: Bytes;
  readonly hostPath: Bytes;
  readonly has: "nothing" | "an empty file" | "a file";
}

export function planAdditions(layout: Layout<Mount>): Addition[] {
  const at = (path: Bytes, make: (place: Place) => Addition | false): Addition[] => {
    const place = findPlace(layout, path);
    const addition = place && make(place);
    return addition ? [addition] : [];
  };
  const file = (content: Bytes) => (place: Place) => place.has !== "a file" && { path: place.path, content };
  const directory = (mode: number) => (place: Place) => place.has === "nothing" && { path: place.path, mode };
  const passwd = at("/etc/passwd", file(PASSWD));
  return [
    ...at("/etc/hosts", hosts),
    ...at("/etc/resolv.conf", resolver),
    ...passwd,
    ...at("/etc/group", file(GROUP)),
    ...at("/etc/mtab", ({ path, has }) => has === "nothing" && { path, target: "/proc/self/mounts" }),
    ...at("/tmp", directory(0o1777)),
    ...(passwd.length > 0 ? at("/root", directory(0o700)) : []),
  ];
}

/** Undefined where a mount shows, or where the image has something other than a regular file. */
function findPlace(layout: Layout<Mount>, name: Bytes): Place | undefined {
  const location = layout.resolve(name);
  const { path, hostPath, status } = location;
  if (hostPath === undefined || path === "/" || layout.mountOver(location)) return undefined;
  if (status)
    return status.type === "file" ? { path, hostPath, has: status.size ? "a file" : "an empty file" } : undefined;
  // The layout also takes for missing what we may not look at.
  const isMissing = bestEffort(() => attempt(() => lstat(hostPath), "ENOENT") === undefined);
  return isMissing ? { path, hostPath, has: "nothing" } : undefined;
}

function hosts({ path, hostPath, has }: Place): Addition | false {
  const isBlank = has !== "a file";
  const ofImage = isBlank ? "" : readHosts(hostPath);
  if (ofImage === undefined) return false;
  const content = mergeHosts(ofImage, readHosts("/etc/hosts") ?? "", kernelNames().host, ownAddress);
  return content !== ofImage && { path, content, isEssential: isBlank };
}

function readHosts(path: Bytes): Bytes | undefined {
  const readIfSmall = (fd: number): Bytes | undefined => {
    const { type, size } = stat(fd);
    return type === "file" && size <= MAX_HOSTS_SIZE ? readAll(fd) : undefined;
  };
  return bestEffort(() => closing(open(path, ["O_RDONLY", "O_NONBLOCK", "O_NOCTTY"]), readIfSmall));
}

function resolver({ path, has }: Place): Addition | false {
  const content = has !== "a file" && bestEffort(() => readFile("/etc/resolv.conf"));
  return !!content && { path, content, isEssential: true };
}
