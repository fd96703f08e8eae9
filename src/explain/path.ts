// Recognises the usual reasons why a flag's path is not a directory that jbox can use.

import { type Bytes, quote, shellWord, toPaste } from "../bytes";
import { commandName } from "../command";
import type { Failure, FailureKind } from "../failure";
import { variable } from "../linux/environment";
import { bestEffort } from "../linux/ffi";
import {
  absolute,
  exists,
  isDirectory,
  isUnexpandedTilde,
  isWritable,
  readPart,
  realPath,
  stat,
  unusedPath,
} from "../linux/files";
import { findMount, mountIdOf } from "../linux/mounts";
import { ownIds } from "../linux/processes";
import { isWithin, join, pathAndAncestors, split } from "../path";

const DEVICE = /^\/dev(\/(?!shm)|$)/;

/** For a failure of the checks. */
export function explainDirectory({ kind, facts: { path } }: Failure): Bytes | undefined {
  return path === undefined ? undefined : kind.endsWith("Owner") ? explainOwner(kind, path) : explainPath(path);
}

export function explainPath(given: Bytes): Bytes | undefined {
  if (isUnexpandedTilde(given)) return 'The shell does not expand "~" in quotes or after "=". Write $HOME instead.';
  const type = bestEffort(() => stat(given))?.type;
  if (type === undefined || type === "directory") return explainUnsearchableDirectory(given);
  if (type === "special" && DEVICE.test(realPath(given))) return passDevice(realPath(given));
  return (
    explainArchive(given) ??
    "It is a file, and jbox takes only directories. Name a directory, such as the one that holds the file."
  );
}

/** A relative path can work in the shell although the whole path, which jbox needs, does not. */
function explainUnsearchableDirectory(given: Bytes): Bytes | undefined {
  const isUnsearchable = (path: Bytes): boolean => isDirectory(path) && !exists(`${path}/.`);
  const closed = pathAndAncestors(bestEffort(() => absolute(given).slice(0, 4096)) ?? "/")
    .slice(0, -1)
    .find(isUnsearchable);
  return (
    closed &&
    `jbox needs the absolute path, and you may not search ${quote(closed)}. Work in another place, or ask its owner to run:${toPaste(`chmod a+x ${shellWord(closed)}`)}`
  );
}

function passDevice(path: Bytes): Bytes {
  return `A device has to be below a directory of yours. ${bindBelow("devices", "rw", path)}`;
}

/** Only a directory of the user's can be a volume, but a mount below a volume is kept. */
function bindBelow(directory: string, access: "ro" | "rw", path: Bytes): Bytes {
  const name = `${directory}/${split(path)[1] || "root"}`;
  const place = shellWord(name);
  const create = isDirectory(path) ? `mkdir -p ${place}` : `mkdir -p ${directory} && touch ${place}`;
  const bind = `unshare --map-current-user --mount --keep-caps sh -c 'mount --rbind "$0" "$1" && shift && exec "$@"'`;
  return (
    `Define this shell function, which bind-mounts it for one command:${toPaste(create, `borrow() { ${bind} ${shellWord(path)} ${place} "$@"; }`)}\n` +
    `Then put "borrow" in front of ${commandName()}, and replace the flag with --${access}-volume ${directory}:/${directory}. ` +
    `The program finds it at ${quote(`/${name}`)}.`
  );
}

/** For a read-write volume that contains the image, as the working directory often does. */
export function explainOverlap(givenImage: Bytes, volume: Bytes): Bytes | undefined {
  const image = realPath(givenImage);
  if (image === volume || !isWithin(image, volume)) return undefined;
  const isOutside = (path: Bytes): boolean => isWritable(path) && !isWithin(realPath(path), volume);
  const parent = [variable("HOME") ?? "", split(volume)[0], "/var/tmp"].find(isOutside);
  if (parent === undefined) return undefined;
  const images = join(realPath(parent), "images");
  const move = `mkdir -p ${shellWord(images)} && mv ${shellWord(image)} ${shellWord(unusedPath(join(images, split(image)[1])))}`;
  return `Move the image out of the volume, and name it by its new path:${toPaste(move)}\nOr use --ro-volume, if the program only reads.`;
}

export function explainArchive(given: Bytes): Bytes | undefined {
  const [head, word] = [readPart(given, 0, 512), shellWord(given)];
  if (head.startsWith("hsqs")) {
    const mount = `mkdir mounted && ${squashfuse()} ${word} mounted`;
    return `It is a squashfs file. Extract it, and name the new directory:${toPaste(`unsquashfs -d extracted ${word}`)}\nOr mount it:${toPaste(mount)}`;
  }
  if (!head.startsWith("ustar", 257) && !/\.(tar(\.\w+)?|tgz|txz)$/.test(given)) return undefined;
  return `It is a tar archive. Extract it as yourself, and name the new directory:${toPaste(`mkdir extracted && tar -xf ${word} -C extracted`)}`;
}

function explainOwner(kind: FailureKind, path: Bytes): Bytes | undefined {
  if (findMount(mountIdOf(path))?.type.startsWith("fuse.squashfuse")) {
    return `squashfuse shows the owners that its file records. Mount the file again as yours:${toPaste(`${squashfuse()} FILE DIRECTORY`)}`;
  }
  const isVolume = kind === "roSourceOwner" || kind === "rwSourceOwner";
  if (isVolume && DEVICE.test(path)) return passDevice(path);
  if (isVolume && /^\/(proc|sys)(\/|$)/.test(path)) return "Every sandbox has /proc and /sys, so drop the flag.";
  if (kind === "rwSourceOwner" && isWritable(path)) return offerSubdirectory(path);
  if (kind !== "roSourceOwner") return undefined;
  const software = `If the directory holds software, copy it into a new image:${toPaste(`jbox-image new-image --with ${shellWord(path)}`)}`;
  return `${software}\nData has to be below a directory of yours. ${bindBelow("borrowed", "ro", path)}`;
}

/** For a group's project directory, which the user may write to but does not own. */
function offerSubdirectory(path: Bytes): Bytes {
  const { uid } = ownIds();
  const wanted = join(path, variable("USER")?.match(/^\w[\w.-]*$/)?.[0] ?? `user-${uid}`);
  const own = isDirectory(wanted) && stat(wanted).uid === uid ? wanted : unusedPath(wanted);
  return `Make a subdirectory of your own, and name that as the volume's source:${toPaste(`mkdir -p ${shellWord(own)}`)}`;
}

function squashfuse(): Bytes {
  const { uid, gid } = ownIds();
  return `squashfuse -o uid=${uid},gid=${gid}`;
}
