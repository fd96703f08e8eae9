// Recognises the usual reasons why a flag's path is not a directory that jbox can use.

import { type Bytes, shellWord } from "../bytes";
import type { FailureKind } from "../failure";
import { bestEffort } from "../linux/ffi";
import { exists, readPart, stat } from "../linux/files";
import { typeOfMount } from "../linux/mounts";
import { ownIds } from "../linux/processes";
import type { HostDirectory } from "./host";

export function isUnexpandedTilde(given: Bytes): boolean {
  return given.startsWith("~") && !exists(given.split("/", 1)[0] as Bytes);
}

export function explainPath(given: Bytes): Bytes | undefined {
  if (isUnexpandedTilde(given)) return 'the shell does not expand "~" in quotes or after "="; write $HOME instead';
  const type = bestEffort(() => stat(given))?.type;
  if (type === undefined || type === "directory") return undefined;
  return (
    explainArchive(given) ??
    "it is a file, and jbox takes only directories; name a directory, such as the one that holds it"
  );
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

export function explainOwner(kind: FailureKind, { path, status }: HostDirectory): Bytes | undefined {
  if (typeOfMount(status.mountId).startsWith("fuse.squashfuse")) {
    return `squashfuse shows the owners that its file records; mount that again as yours: ${squashfuse()} FILE DIRECTORY`;
  }
  // -L, because a system's directory is full of links to others.
  return kind === "roSourceOwner"
    ? `copy it as yourself, and name the copy: cp -rL ${shellWord(path)} ./copy`
    : undefined;
}

function squashfuse(): Bytes {
  const { uid, gid } = ownIds();
  return `squashfuse -o uid=${uid},gid=${gid}`;
}
