import { type Bytes, quote } from "../bytes";
import { wording } from "../command";
import { MOVE_SANDBOX, step } from "../failure";
import * as sys from "../linux/calls";
import { dropAcls, removeTree } from "../linux/changes";
import { bestEffort } from "../linux/ffi";
import { lacksUserAttributes } from "../linux/files";
import { usableCalls } from "../linux/optional-calls";
import { warn } from "../messages";
import { join } from "../path";
import { type Host, OVERLAY_DIRECTORIES, sandboxLabel, VOLUME_LAYERS } from "../plan/host";

export class SandboxDirectory {
  private readonly created: Bytes[] = [];

  constructor(private readonly host: Host) {}

  create(): void {
    const { path, exists } = this.host.sandbox;
    const goal = (): Bytes => `create ${sandboxLabel()} ${quote(path)}`;
    if (!exists) step("sandboxCreate", goal, () => this.make(path, 0o700));
    step("overlayDirectories", "create the overlay's directories", () => {
      for (const name of OVERLAY_DIRECTORIES) this.make(join(path, name), 0o750);
      if (this.host.volumes.some(({ request }) => request.isOverlay)) this.make(join(path, VOLUME_LAYERS), 0o750);
    });
  }

  /** Runs after the mount, because some file systems that lack user xattrs, such as NFS 3, hold no overlay at all. */
  warnIfNoXattrs(): void {
    const { path } = this.host.sandbox;
    if (!usableCalls().includes("getxattr") || !lacksUserAttributes(join(path, "upper"))) return;
    const harm = "removing or replacing a directory of the image will give EIO";
    const cause = `${sandboxLabel()} ${quote(path)} is on a file system without user xattrs`;
    warn(`${cause}, so ${harm}. ${wording(...MOVE_SANDBOX)}`);
  }

  /** For a program that never ran: removes what this launch made, so that the corrected command line works. */
  undo(): void {
    const { path } = this.host.sandbox;
    for (const each of this.created.toReversed()) {
      // Not emptied: another jbox may have won the race for this directory.
      if (each === path) bestEffort(() => sys.unlinkat("AT_FDCWD", path, ["AT_REMOVEDIR"]));
      else bestEffort(() => removeTree(each));
    }
  }

  private make(path: Bytes, mode: number): void {
    sys.mkdir(path, mode);
    this.created.push(path);
    // An ACL that the overlay inherited would reach each new file in the sandbox, whatever the program's umask.
    if (path !== this.host.sandbox.path && usableCalls().includes("removexattr")) dropAcls(path);
    // The umask, and a parent's setgid bit or default ACL, would change the group and the mode.
    sys.chown(path, this.host.uid, this.host.gid);
    sys.chmod(path, mode);
  }
}
