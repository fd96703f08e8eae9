// The source of an overlay volume never changes, and may be a stranger's.

import { type Bytes, quote } from "../bytes";
import { volumeFlag } from "../cli/request";
import { Failure } from "../failure";
import { absolute, lstat, stepsOf } from "../linux/files";
import { isWithin } from "../path";
import { type Host, sandboxLabel } from "./host";

export function checkOverlayVolumes(host: Host): void {
  for (const { request, directory } of host.volumes) {
    if (!request.isOverlay) continue;
    refuseSandboxInside(directory.path, host);
    refuseSymlinksOutOf(directory.path, host);
  }
}

function refuseSandboxInside(source: Bytes, { sandbox }: Host): void {
  if (!isWithin(sandbox.path, source)) return;
  const message = `${sandboxLabel()} ${quote(sandbox.path)} is inside --overlay-volume ${quote(source)}, which must not change`;
  throw new Failure(
    "sandboxInImage",
    message,
    "Give --sandbox-dir a directory outside that volume, or leave the flag out.",
  );
}

/** A cloned project may have a symlink named target, which leads to any directory of the user's. */
function refuseSymlinksOutOf(source: Bytes, { volumes }: Host): void {
  for (const { request, directory } of volumes) {
    if (isWithin(directory.path, source)) continue;
    const symlink = stepsOf(absolute(request.source)).find(
      (each) => each !== source && isWithin(each, source) && lstat(each).type === "link",
    );
    if (symlink === undefined) continue;
    const subject = `${volumeFlag(request)} ${quote(request.source)}`;
    const message = `${subject} leads to ${quote(directory.path)}, through the symlink ${quote(symlink)} in an overlay volume`;
    const hint = "Replace the symlink with a directory. Or, if you mean that place, give the flag its real path.";
    throw new Failure(request.readOnly ? "roSourceMissing" : "rwSourceMissing", message, hint);
  }
}
