// Recognises the usual reasons why a flag's path is not a directory that jbox can use.

import { type Bytes, quote, shellWord, toPaste } from "../bytes";
import { volumeWords } from "../cli/request";
import { wording } from "../command";
import type { Failure } from "../failure";
import { variable } from "../linux/environment";
import { bestEffort } from "../linux/ffi";
import {
  absolute,
  exists,
  isDirectory,
  isUnexpandedTilde,
  isWritable,
  readPart,
  realOrSame,
  realPath,
  stat,
  unusedPath,
} from "../linux/files";
import { findMount, mountIdOf } from "../linux/mounts";
import { ownIds } from "../linux/processes";
import { isWithin, join, pathAndAncestors, split } from "../path";

/** For a failure of the checks. */
export function explainDirectory({ kind, facts: { path, volume } }: Failure): Bytes | undefined {
  if (path === undefined) return undefined;
  const isOwner = kind.endsWith("Owner");
  if (!volume || volume.isOverlay || !(isOwner || (exists(realOrSame(path)) && !isDirectory(path))))
    return isOwner ? explainSquashfuse(path) : explainPath(path);
  // The hint shows the real path, because an earlier run may have left a symlink under the name that was given.
  const source = realPath(path);
  if (/^\/(proc|sys)(\/|$)/.test(source)) return "Every sandbox has /proc and /sys, so drop the flag.";
  const flag = volumeWords({ source, destination: volume.destination, readOnly: volume.readOnly, isBind: true });
  const bind = `A volume has to be a directory of your own. ${wording("Use jbox-run with", "Use")} this flag instead:${toPaste(flag)}`;
  const other = isOwner ? (explainSquashfuse(source) ?? offerOwnCopy(source, volume.readOnly)) : explainArchive(path);
  return other ? `${bind}\n${other}` : bind;
}

export function explainPath(given: Bytes): Bytes | undefined {
  if (isUnexpandedTilde(given)) return 'The shell does not expand "~" in quotes or after "=". Write $HOME instead.';
  const type = bestEffort(() => stat(given))?.type;
  if (type === undefined || type === "directory") return explainUnsearchableDirectory(given);
  return explainArchive(given) ?? "It is a file, and jbox needs a directory here. Name a directory.";
}

/** A relative path can work in the shell although the whole path, which jbox needs, does not. */
function explainUnsearchableDirectory(given: Bytes): Bytes | undefined {
  const isUnsearchable = (path: Bytes): boolean => isDirectory(path) && !exists(`${path}/.`);
  const closed = pathAndAncestors(bestEffort(() => absolute(given).slice(0, 4096)) ?? "/")
    .slice(0, -1)
    .find(isUnsearchable);
  if (!closed) return undefined;
  const chmod = `chmod a+x ${shellWord(closed)}`;
  return `jbox needs the absolute path, and you may not search ${quote(closed)}. Work in another place, or ask its owner to run:${toPaste(chmod)}`;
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
  const head = readPart(given, 0, 512);
  const word = shellWord(given);
  if (head.startsWith("hsqs")) {
    const mount = `mkdir mounted && ${squashfuse()} ${word} mounted`;
    const extract = `unsquashfs -d extracted ${word}`;
    return `It is a squashfs file. Extract it, and name the new directory:${toPaste(extract)}\nOr mount it:${toPaste(mount)}`;
  }
  if (!head.startsWith("ustar", 257) && !/\.(tar(\.\w+)?|tgz|txz)$/.test(given)) return undefined;
  const untar = `mkdir extracted && tar -xf ${word} -C extracted`;
  return `It is a tar archive. Extract it as yourself, and name the new directory:${toPaste(untar)}`;
}

function explainSquashfuse(path: Bytes): Bytes | undefined {
  if (!findMount(mountIdOf(path))?.type.startsWith("fuse.squashfuse")) return undefined;
  const mount = `${squashfuse()} FILE DIRECTORY`;
  return `squashfuse shows the owners that its file records. Mount the file again as yours:${toPaste(mount)}`;
}

/** For another user's software, and for a group's project directory, which the user may write to but does not own. */
function offerOwnCopy(path: Bytes, readOnly: boolean): Bytes | undefined {
  if (/^\/dev(\/(?!shm)|$)/.test(path)) return undefined;
  const copy = `jbox-image new-image --with ${shellWord(path)}`;
  if (readOnly) return `If the directory holds software, you can copy it into a new image:${toPaste(copy)}`;
  if (!isWritable(path)) return undefined;
  const { uid } = ownIds();
  const wanted = join(path, variable("USER")?.match(/^\w[\w.-]*$/)?.[0] ?? `user-${uid}`);
  const own = isDirectory(wanted) && stat(wanted).uid === uid ? wanted : unusedPath(wanted);
  const create = `mkdir -p ${shellWord(own)}`;
  return `Or make a subdirectory of your own, and name that as the volume's source:${toPaste(create)}`;
}

function squashfuse(): Bytes {
  const { uid, gid } = ownIds();
  return `squashfuse -o uid=${uid},gid=${gid}`;
}
