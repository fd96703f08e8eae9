// A tmpfs on the sandbox directory bounds what the program writes outside its volumes.
import type { Bytes } from "../bytes";
import { step } from "../failure";
import * as sys from "../linux/calls";
import { spaceOf } from "../linux/mounts";
import { join } from "../path";
import { OVERLAY_DIRECTORIES } from "../plan/host";

/** The pivot and the overlay take a few more. */
const SPARE_INODES = 8;

/** A tmpfs charges xattrs to its inodes, at 1 KiB for each. So this bounds those too. */
export function inodesFor(bytes: number): number {
  return Math.max(16, Math.ceil(bytes / 1024));
}

export function mountTmpfs(sandbox: Bytes): void {
  step("unmet", "mount a tmpfs for --disk", () => {
    sys.mount("tmpfs", sandbox, "tmpfs", ["MS_NOSUID", "MS_NODEV"], "mode=700");
    for (const name of OVERLAY_DIRECTORIES) sys.mkdir(join(sandbox, name), 0o750);
  });
}

/**
 * Comes after jbox has written its own files, which do not count. There is one page to spare, so that the
 * tmpfs is full only if the program has wanted more than the limit.
 */
export function limitTmpfs(sandbox: Bytes, limit: number): void {
  step("unmet", "set the size of the tmpfs for --disk", () => {
    const used = spaceOf(sandbox);
    const size = used.bytes + limit + sys.getpagesize();
    const options = `size=${size},nr_inodes=${used.inodes + inodesFor(limit) + SPARE_INODES}`;
    sys.mount(null, sandbox, null, ["MS_REMOUNT", "MS_NOSUID", "MS_NODEV"], options);
  });
}
