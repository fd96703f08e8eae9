import type { Plan } from "../channel";
import { step } from "../failure";
import * as sys from "../linux/calls";
import { attempt, bestEffort } from "../linux/ffi";
import { join } from "../path";
import { VOLATILE } from "../plan/overlay-options";
import { Root } from "./root";

export function makeMountsPrivate(): void {
  step("privateMounts", "make the mounts private", () => sys.mount(null, "/", null, ["MS_REC", "MS_PRIVATE"], null));
}

export function mountOverlay({ sandbox, overlayOptions }: Plan): Root {
  const merged = join(sandbox, "merged");
  const work = join(sandbox, "work");
  const mount = (options: string): number => sys.mount("overlay", merged, "overlay", [], options);
  // EIO: the kernel refuses a volatile mount on a file system that has had a write-back error.
  step(
    "overlay",
    "mount the overlay",
    () => attempt(() => mount(overlayOptions + VOLATILE), "EIO") ?? mount(overlayOptions),
  );
  // The kernel makes these with mode 000, which would stop rm -rf. Changing them now works even if jbox is killed
  // later.
  for (const path of ["work", "work/incompat", "work/incompat/volatile"]) {
    bestEffort(() => sys.chmod(`${work}/${path}`, 0o700));
  }
  return new Root(merged);
}
