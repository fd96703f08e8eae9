import { type Bytes, quote } from "../bytes";
import type { Volume } from "../channel";
import { OUT_SOURCE } from "../channel";
import { Failure, step } from "../failure";
import * as sys from "../linux/calls";
import { closing, DIRECTORY_HANDLE, open, stat } from "../linux/files";
import { join, split } from "../path";
import { mountVolumeOverlay } from "./overlay";
import { makeReadOnly } from "./read-only";
import type { Root } from "./root";

/** The source of /out is the only one that does not exist beforehand. */
export function createOut(sandbox: Bytes): void {
  step("overlayDirectories", "create /out", () => sys.mkdir(join(sandbox, OUT_SOURCE), 0o750));
}

export function mountVolume(root: Root, volume: Volume, parentMode?: number): void {
  const { source, destination, layers, isFile } = volume;
  const readOnly = volume.readOnly && !volume.isOverlay;
  const kind = readOnly ? "roVolumeMount" : "rwVolumeMount";
  const mode = readOnly ? 0o550 : 0o750;
  const goal = (): Bytes => `mount ${quote(source)} at ${quote(destination)}`;
  const reach = (isFile ? root.enterFile : root.enter).bind(root);
  // The source or the mount point may be in a volume that another sandbox is changing.
  const checkIdentity = (file: Bytes | number): void => {
    if (volume.identity === undefined || stat(file).identity === volume.identity) return;
    const what = isFile ? "file" : "directory";
    throw new Failure(kind, `cannot ${goal()}: a ${what} was replaced after it had been checked`);
  };
  const mountOn = (target: Bytes): void => {
    if (layers === undefined) {
      sys.mount(source, target, null, ["MS_BIND", "MS_REC"], null);
      return;
    }
    closing(open(source, DIRECTORY_HANDLE), (lower) => {
      checkIdentity(lower);
      step(kind, goal, () => mountVolumeOverlay(lower, layers, target), { path: source, volume });
    });
  };
  step(kind, goal, () => {
    if (parentMode) root.enter(split(destination)[0], parentMode, () => {});
    reach(destination, mode, (point) => {
      if (point.isFromImage) sys.chmod(point.path, mode);
      mountOn(point.path);
    });
    root.volumes.add(destination);
    if (layers !== undefined) return;
    reach(destination, undefined, (mounted) => {
      checkIdentity(mounted.path);
      const nextGoal = (): Bytes => `make ${quote(destination)} read-only`;
      if (readOnly) step("readOnly", nextGoal, () => makeReadOnly(mounted.path));
    });
  });
}
