import type { Bytes } from "../bytes";
import type { Plan } from "../channel";
import { step } from "../failure";
import * as sys from "../linux/calls";
import { attempt, bestEffort, failsWith } from "../linux/ffi";
import { pathOfFd, stat } from "../linux/files";
import { join, split } from "../path";
import { overlayOptions, VOLATILE } from "../plan/overlay-options";
import { Root } from "./root";

export function makeMountsPrivate(): void {
  step("privateMounts", "make the mounts private", () => sys.mount(null, "/", null, ["MS_REC", "MS_PRIVATE"], null));
}

export function mountOverlay({ sandbox, overlayOptions: options }: Plan): Root {
  const merged = join(sandbox, "merged");
  step("overlay", "mount the overlay", () => mountLayers(merged, options, join(sandbox, "work")));
  return new Root(merged);
}

/** `lower` is a descriptor, so that the directory is the very one that has been checked. */
export function mountVolumeOverlay(lower: number, layers: Bytes, target: Bytes): void {
  const upper = join(layers, "upper");
  const work = join(layers, "work");
  // The tmpfs of --disk starts empty.
  attempt(() => sys.mkdir(split(layers)[0], 0o750), "EEXIST");
  for (const path of [layers, work]) sys.mkdir(path, 0o750);
  // The top of an overlay has the mode of its upper directory.
  sys.mkdir(upper, (stat(lower).mode & 0o777) | 0o700);
  mountLayers(target, overlayOptions(pathOfFd(lower), layers), work);
}

function mountLayers(target: Bytes, options: Bytes, work: Bytes): void {
  const mount = (all: Bytes): number => sys.mount("overlay", target, "overlay", [], all);
  // EIO: the kernel refuses a volatile mount on a file system that has had a write-back error.
  if (failsWith(() => mount(options + VOLATILE), "EIO")) mount(options);
  // The kernel makes these with mode 000, which would stop rm -rf. Changing them now works even if jbox is killed
  // later.
  for (const path of ["work", "work/incompat", "work/incompat/volatile"]) {
    bestEffort(() => sys.chmod(`${work}/${path}`, 0o700));
  }
}
