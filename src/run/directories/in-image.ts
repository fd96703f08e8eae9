// jbox-run creates no file inside the image.
import type { Bytes } from "../../bytes";
import { bestEffort } from "../../linux/ffi";
import { mountTable } from "../../linux/mounts";
import { join, split } from "../../path";
import { findFile } from "../../plan/checks";
import { overlapTest } from "../../plan/overlap";

/** Whether a file at this absolute path would be a part of the image. Its directory has to exist. */
export function isInImage(path: Bytes, image: Bytes): boolean {
  const [parent, name] = split(path);
  const root = bestEffort(() => findFile(image));
  const { path: real, status, mountId } = findFile(parent);
  return root !== undefined && overlapTest(root, mountTable())({ path: join(real, name), status, mountId });
}
