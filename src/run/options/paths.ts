// Makes the caller's relative and absolute paths mean the same in the sandbox, as far as the volumes reach.

import type { Bytes } from "../../bytes";
import type { VolumeRequest } from "../../cli/request";
import { variable } from "../../linux/environment";
import { bestEffort } from "../../linux/ffi";
import { absolute, realOrSame, withoutDots } from "../../linux/files";
import { isWithin, join, pathAndAncestors } from "../../path";
import type { Symlink } from "../../setup";

/**
 * Where the shell has reached the working directory through a symlink, $PWD differs from the real path. A volume at one
 * of the two gets a symlink at the other. Where volumes use both, all go to the real path, so that they still nest.
 */
export function spellBothWays(given: readonly VolumeRequest[]): { volumes: VolumeRequest[]; symlinks: Symlink[] } {
  const real = bestEffort(() => absolute(".")) ?? "/";
  const shells = join(variable("PWD") ?? "");
  if (shells === real || shells.includes("/..") || realOrSame(shells) !== real)
    return { volumes: [...given], symlinks: [] };
  const respell = (path: Bytes, from: Bytes, to: Bytes): Bytes => join(to, path.slice(from.length));
  const overlaps = (path: Bytes, other: Bytes): boolean => isWithin(path, other) || isWithin(other, path);
  const usesReal = given.some((each) => isAtHostPath(each) && overlaps(each.destination, real));
  const from = usesReal ? real : shells;
  const to = usesReal ? shells : real;
  const symlinks: Symlink[] = [];
  const volumes = given.map((volume) => {
    if (!isAtHostPath(volume)) return volume;
    const isMoved = usesReal && isWithin(volume.destination, shells);
    const destination = isMoved ? respell(volume.destination, shells, real) : volume.destination;
    if (isWithin(destination, from)) symlinks.push({ path: respell(destination, from, to), target: destination });
    else if (isWithin(from, destination)) symlinks.push({ path: to, target: from });
    const { source, readOnly, isBind = false, isOverlay = false } = volume;
    return { source, destination, readOnly, isBind, isOverlay };
  });
  // A symlink above another makes that one needless.
  return { volumes, symlinks: symlinks.sort((a, b) => a.path.length - b.path.length) };
}

function isAtHostPath({ source, destination }: VolumeRequest): boolean {
  return destination === withoutDots(source);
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
  const atHostPath = volumes.filter(isAtHostPath);
  const parents = new Set(atHostPath.flatMap(({ destination }) => pathAndAncestors(destination)));
  return [...parents].find((path) => realOrSame(path) === here) ?? "/";
}
