import type { Bytes } from "../bytes";
import { step } from "../failure";
import * as sys from "../linux/calls";
import { Root } from "./root";

/** From here on every path belongs to the image, so the runtime must load nothing more. */
export function pivot(root: Root, oldRoot: Bytes): Root {
  const merged = root.prefix;
  step("bindRoot", "bind the new root", () => sys.mount(merged, merged, null, ["MS_BIND", "MS_REC"], null));
  const putOld = step("oldRoot", "create /old_root", () => root.enter(oldRoot, 0o700, ({ path }) => path));
  step("pivot", "pivot to the new root", () => sys.pivotRoot(merged, putOld));
  step("chdir", "enter the new root", () => sys.chdir("/"));
  step("detach", "detach the old root", () => sys.umount2(oldRoot, ["MNT_DETACH"]));
  return new Root("", root.volumes);
}
