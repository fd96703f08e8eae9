// Recognises the usual reasons why a flag's path is not a directory that jbox can use.

import { type Bytes, quote, shellWord } from "../bytes";
import type { Failure, FailureKind } from "../failure";
import { bestEffort } from "../linux/ffi";
import { absolute, exists, isUnexpandedTilde, readPart, realPath, stat } from "../linux/files";
import { findMount, mountIdOf } from "../linux/mounts";
import { ownIds } from "../linux/processes";
import { lineage, split } from "../path";

const DEVICE = /^\/dev(\/(?!shm)|$)/;

/** For a failure of the checks. */
export function explainDirectory({ kind, facts: { path } }: Failure): Bytes | undefined {
  return path === undefined ? undefined : kind.endsWith("Owner") ? explainOwner(kind, path) : explainPath(path);
}

export function explainPath(given: Bytes): Bytes | undefined {
  if (isUnexpandedTilde(given)) return 'the shell does not expand "~" in quotes or after "="; write $HOME instead';
  const type = bestEffort(() => stat(given))?.type;
  if (type === undefined || type === "directory") return explainClosedDirectory(given);
  if (type === "special" && DEVICE.test(realPath(given))) return passDevice(realPath(given));
  return (
    explainArchive(given) ??
    "it is a file, and jbox takes only directories; name a directory, such as the one that holds it"
  );
}

/** A relative path can work in the shell although the whole path, which jbox needs, does not. */
function explainClosedDirectory(given: Bytes): Bytes | undefined {
  const isClosed = (path: Bytes): boolean => bestEffort(() => stat(path))?.type === "directory" && !exists(`${path}/.`);
  const closed = lineage(bestEffort(() => absolute(given).slice(0, 4096)) ?? "/")
    .slice(0, -1)
    .find(isClosed);
  return (
    closed &&
    `jbox needs the whole path, and you may not search ${quote(closed)}; work in another place, or have the owner run: chmod a+x ${shellWord(closed)}`
  );
}

function passDevice(path: Bytes): Bytes {
  return `a device has to lie below a directory of yours; ${bindBelow("devices", "rw", path)}`;
}

/** Only a directory of the user's can be a volume, but a mount below a volume is kept. */
function bindBelow(directory: string, access: "ro" | "rw", path: Bytes): Bytes {
  const place = shellWord(`${directory}/${split(path)[1] || "root"}`);
  const create = stat(path).type === "directory" ? `mkdir -p ${place}` : `mkdir -p ${directory} && touch ${place}`;
  const bind = `unshare --map-current-user --mount --keep-caps sh -c 'mount --rbind "$0" "$1" && shift && exec "$@"'`;
  const flag = `--${access}-volume ${directory}:/${directory}`;
  return `give jbox ${flag}, and put this in front of it: ${create} && ${bind} ${shellWord(path)} ${place}`;
}

export function explainArchive(given: Bytes): Bytes | undefined {
  const [head, word] = [readPart(given, 0, 512), shellWord(given)];
  if (head.startsWith("hsqs")) {
    const mount = `mkdir mounted && ${squashfuse()} ${word} mounted`;
    return `it is a squashfs file; extract it (unsquashfs -d extracted ${word}) or mount it (${mount}), and name that directory`;
  }
  if (!head.startsWith("ustar", 257) && !/\.(tar(\.\w+)?|tgz|txz)$/.test(given)) return undefined;
  return `it is a tar archive; extract it as yourself, and name the directory: mkdir extracted && tar -xf ${word} -C extracted`;
}

function explainOwner(kind: FailureKind, path: Bytes): Bytes | undefined {
  if (findMount(mountIdOf(path))?.type.startsWith("fuse.squashfuse")) {
    return `squashfuse shows the owners that its file records; mount that again as yours: ${squashfuse()} FILE DIRECTORY`;
  }
  const isVolume = kind === "roSourceOwner" || kind === "rwSourceOwner";
  if (isVolume && DEVICE.test(path)) return passDevice(path);
  if (isVolume && /^\/(proc|sys)(\/|$)/.test(path)) return "every sandbox has /proc and /sys; drop the flag";
  if (kind !== "roSourceOwner") return undefined;
  const software = `software belongs in the image (jbox-image new-image --with ${shellWord(path)})`;
  return `${software}, and data below a directory of yours: in place of this flag, ${bindBelow("borrowed", "ro", path)}`;
}

function squashfuse(): Bytes {
  const { uid, gid } = ownIds();
  return `squashfuse -o uid=${uid},gid=${gid}`;
}
