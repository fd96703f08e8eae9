// Makes the caller's relative and absolute paths mean the same in the sandbox, as far as the volumes reach.
import type { Bytes } from "../bytes";
import type { VolumeRequest } from "../cli/request";
import { bestEffort } from "../linux/ffi";
import { absolute, realPath } from "../linux/files";
import { components, isWithin, join, pathAndAncestors } from "../path";

export function realOrSame(path: Bytes): Bytes {
  return bestEffort(() => realPath(path)) ?? path;
}

/** The absolute path as the caller wrote it, symlinks included. Only the host can say where a ".." leads. */
export function hostPathOf(source: Bytes): Bytes {
  const names = components(absolute(source));
  const end = names.lastIndexOf("..") + 1;
  return join(realOrSame(join(...names.slice(0, end))), ...names.slice(end));
}

/**
 * Where the caller's working directory is in the sandbox: inside a volume, or above one that is at its host path.
 * Without such a volume, the program starts in the root.
 */
export function defaultWorkdir(volumes: readonly VolumeRequest[]): Bytes {
  const here = absolute(".");
  for (const { source, destination } of volumes) {
    const real = realOrSame(source);
    if (!isWithin(here, real)) continue;
    const shown = join(destination, here.slice(real.length));
    const covers = (other: Bytes): boolean => isWithin(shown, other) && other.length > join(destination).length;
    if (!volumes.some((other) => covers(join(other.destination)))) return shown;
  }
  const atHostPath = volumes.filter(({ source, destination }) => destination === hostPathOf(source));
  const parents = new Set(atHostPath.flatMap(({ destination }) => pathAndAncestors(destination)));
  return [...parents].find((path) => realOrSame(path) === here) ?? "/";
}
