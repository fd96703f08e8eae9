// For an image whose files have no record. Its manifest gives the origin of the Java, and of what --with has named.
// A difference counts only where the host has changed since the image was made, so none is a false alarm.
import type { Bytes } from "../../bytes";
import { bestEffort, succeeds } from "../../linux/ffi";
import { changedAt, checkReadable, exists, lstat, realOrSame } from "../../linux/files";
import { MANIFEST, type Manifest, namedIn } from "../../manifest";
import { pathAndAncestors } from "../../path";
import { digestOfPath } from "../digest";
import { entersKernel, entriesOf } from "../inspect/walk";
import { checkInterruption } from "../interruption";
import { JAVA } from "../select/plan";
import type { Change } from "./changes";

export function compareByManifest(root: Bytes, manifest: Manifest): Change[] {
  const [seconds = 0n, nanoseconds = 0n] = lstat(root + MANIFEST).modified ?? [];
  const madeAt = Number(seconds) * 1000 + Number(nanoseconds) / 1e6;
  const hasChanged = (path: Bytes): boolean => (bestEffort(() => changedAt(lstat(path))) ?? 0) > madeAt;

  const compareCopies = (top: Bytes, original: Bytes): Change[] =>
    regularFiles(root + top).flatMap((copy): Change[] => {
      const path = original + copy.slice(root.length + top.length);
      const nearest = pathAndAncestors(path).findLast(exists) ?? "/";
      if (nearest !== path) return hasChanged(nearest) ? [{ path, what: "has gone" }] : [];
      const real = realOrSame(path);
      return hasChanged(real) && digestOfPath(real) !== digestOfPath(copy) ? [{ path, what: "differs" }] : [];
    });
  const findNew = (top: Bytes): Change[] =>
    regularFiles(top)
      .filter((path) => hasChanged(path) && !exists(root + path) && succeeds(() => checkReadable(path)))
      .map((path) => ({ path, what: "is new" }));

  const { home } = manifest.java;
  const isLinked = manifest.flags.some((flag) => flag.startsWith("--modules="));
  // Libraries from outside the runtime may be in its directory too, so a file that the host lacks says nothing.
  const java =
    isLinked || !isPlainPath(root, JAVA) ? [] : compareCopies(JAVA, home).filter(({ what }) => what === "differs");
  const named = namedIn(manifest)
    .filter((path) => path.startsWith("/") && !entersKernel(path))
    .map(realOrSame);
  return [
    ...java,
    ...named
      .filter((path) => isPlainPath(root, path))
      .flatMap((path) => [...compareCopies(path, path), ...findNew(path)]),
  ];
}

/** Whether the image has the path, without a symlink on the way. */
function isPlainPath(root: Bytes, path: Bytes): boolean {
  return path !== "/" && exists(root + path) && realOrSame(root + path) === root + path;
}

function regularFiles(path: Bytes): Bytes[] {
  checkInterruption();
  const type = bestEffort(() => lstat(path))?.type;
  if (type === "directory") return entriesOf(path).flatMap(regularFiles);
  return type === "file" ? [path] : [];
}
